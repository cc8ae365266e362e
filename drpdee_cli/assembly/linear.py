"""`model.type: linear` and `model.type: matrices`."""

import math
from pathlib import Path

import numpy as np

from drpdee_cli.assembly.draw import Draw
from drpdee_cli.assembly.structure import Structure, is_zero, rayleigh_factors
from drpdee_cli.case.case import Case
from drpdee_cli.compute.arrays import Array
from drpdee_cli.formats.limits import require_matrix_shape
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.models.linear import Block, dense, linear_model
from drpdee_cli.models.modes import Poles, poles_of
from drpdee_cli.models.parameters import stacked
from drpdee_cli.models.system import Model
from drpdee_cli.probability.variables import RandomVariables

# Abaqus holds a supported dof with 1e36 on the diagonal. Beside that, rounding swamps the structure's own modes.
_PENALTY = 1e30
# Enough dofs to show the pattern in a message.
_LISTED = 6


class _Linear(Structure):
    """A linear system whose matrices may stand in files. Its size is known only once they are read."""

    starts: tuple[str, ...]
    """The keys of the initial state, each with one entry per dof."""

    def __init__(self, case: Case, variables: RandomVariables, square: tuple[str, ...]) -> None:
        self.case = case
        self._files = {path: read_matrix(path) for path in case.model.files()}
        draw = Draw(case.model, "model", variables)
        self._prepare_files(draw)
        self._sized_by = max(square, key=lambda key: self._stated(draw, key).shape[1])
        dofs = self._stated(draw, self._sized_by).shape[1]
        if isinstance(file := draw.within(self._sized_by).section, Path):
            require_matrix_shape(file, dofs, dofs)
        super().__init__(case, variables, dofs, dofs * len(self.starts))
        for key in self.starts:
            self.require_length(f"model.{key}", draw.within(*key.split(".")).section, dofs)

    def _prepare_files(self, draw: Draw) -> None:
        """Settle what the matrices that were read stand for, before the size is taken from them."""

    def blocks(self, values: Array | None) -> list[Block]:
        """The parts of [A B]."""
        raise NotImplementedError

    def model(self, values: Array | None) -> Model:
        """The compiled system."""
        initial = [row for key in self.starts for row in self.draw(values).each(key, self.dofs)]
        return linear_model(self.blocks(values), stacked(initial))

    def is_odd(self) -> bool:
        """True if it starts at rest."""
        return all(is_zero(self.draw(None).within(*key.split(".")).section) for key in self.starts)

    def poles(self, values: Array | None) -> Poles:
        """The eigenvalues of A."""
        return poles_of(dense(self.blocks(values), self.size, self.forces)[0])

    @property
    def is_linear(self) -> bool:
        return True

    def linear(self) -> tuple[Array, Array]:
        """A and B."""
        return dense(self.blocks(None), self.size, self.forces)

    def _stated(self, draw: Draw, key: str) -> Array:
        """A matrix (P, rows, columns) as the case gives it; a number, a list or a file of one row is a column."""
        part = draw.within(key)
        if isinstance(part.section, Path):
            matrix = self._files[part.section][None]
            matrix = matrix.mT if matrix.shape[1] == 1 else matrix
        elif isinstance(part.section, list) and isinstance(part.section[0], list):
            if len(set(map(len, part.section))) > 1:
                raise self.case.refuse(part.key, "its rows differ in length; give each the same number of entries")
            entries = [entry for i in range(len(part.section)) for entry in part.within(i).numbers()]
            matrix = stacked(entries).T.reshape(-1, len(part.section), len(part.section[0]))
        else:
            matrix = draw(key).T[:, :, None]
        return matrix

    def square(self, draw: Draw, key: str) -> Array:
        """(P, dofs, dofs), from a matrix or its diagonal."""
        matrix = self.columns(draw, key)
        if matrix.shape[2] not in (1, self.dofs):
            shape = f"{self.dofs} rows and {matrix.shape[2]} columns"
            raise self.case.refuse(f"model.{key}", f"it has {shape}; give a square matrix, or its diagonal")
        return matrix * np.eye(self.dofs) if matrix.shape[2] == 1 else matrix

    def columns(self, draw: Draw, key: str) -> Array:
        """(P, dofs, columns), where one number stands for a whole column."""
        matrix = self._stated(draw, key)
        if matrix.shape[1] != self.dofs and matrix.shape[1:] != (1, 1):
            message = f"it has {matrix.shape[1]} rows, but the model has {self.dofs}; give one row for each"
            raise self.case.refuse(f"model.{key}", message + self._about_files(draw, key, matrix.shape[1]))
        return np.broadcast_to(matrix, (len(matrix), self.dofs, matrix.shape[2]))

    def _about_files(self, draw: Draw, key: str, rows: int) -> str:
        """What to add to a refusal of the number of `rows`, since the fault may be in the file that set the size."""
        words = ""
        for name, other in ((self._sized_by, rows), (key, self.dofs)):
            if isinstance(file := draw.within(name).section, Path):
                matrix = self._files[file]
                words += f". {file} (model.{name}) is {matrix.shape[0]} by {matrix.shape[1]}"
                if 1 in matrix.shape and matrix.size == other**2:
                    words += (
                        f": its {matrix.size} values may be a flattened {other} by {other} matrix, so write it in rows"
                    )
        return words


class StateSpace(_Linear):
    """dX/dt = matrix X + input f. Each column of `input` has a force of its own."""

    unit = ""
    starts = ("initial",)

    def __init__(self, case: Case, variables: RandomVariables) -> None:
        super().__init__(case, variables, ("matrix",))
        self.forces = self.blocks(None)[1].matrix.shape[2]

    def blocks(self, values: Array | None) -> list[Block]:
        """The parts of [A B]."""
        draw, load = self.draw(values), self.case.excitation
        gain = self.columns(draw, "input") * self.pattern(values).T[:, :, None]
        if load.applied == "forces" and load.pattern is None and gain.shape[2] == 1:
            gain = gain * np.eye(self.dofs)
        return [Block(self.square(draw, "matrix")), Block(gain, column=self.size)]


class Matrices(_Linear):
    """M x'' + C x' + K x = forces, or -M influence f under base shaking. The state is x and then v."""

    starts = ("initial.displacement", "initial.velocity")

    def __init__(self, case: Case, variables: RandomVariables) -> None:
        super().__init__(case, variables, ("mass", "stiffness"))
        self.require_length("model.damping.dashpots", self.section.damping.dashpots, self.dofs)
        if max(self.section.damping.modes or [1]) > self.dofs > 1:
            raise case.refuse("model.damping.modes", f"the structure has {self.dofs} modes; name two of those")
        if case.excitation.applied == "base":
            self.forces = self.columns(self.draw(None), "influence").shape[2]
        self.blocks(None)

    def _prepare_files(self, draw: Draw) -> None:
        for key in ("mass", "stiffness"):
            if isinstance(file := draw.within(key).section, Path):
                self._files[file] = _unflattened(self._files[file])
                self._require_sound_diagonal(key, file)
        if isinstance(file := draw.within("damping-matrix").section, Path) and _is_a_triangle(self._files[file]):
            raise self.case.refuse("model.damping-matrix", f"{file} holds only a triangle; give the whole matrix")

    def _require_sound_diagonal(self, key: str, file: Path) -> None:
        """Name the dofs at fault, and at once: factorising a large matrix takes seconds."""
        matrix = self._files[file]
        diagonal = matrix.ravel() if 1 in matrix.shape else matrix.diagonal()
        if 1 not in matrix.shape and matrix.shape[0] != matrix.shape[1]:
            shape = f"{matrix.shape[0]} rows and {matrix.shape[1]} columns"
            raise self.case.refuse(f"model.{key}", f"{file} has {shape}; give a square matrix, or its diagonal")
        for faulty, cause in (
            (
                diagonal <= 0,
                f"no positive {key}, so it is not positive definite; condense them out, or check its signs",
            ),
            (diagonal >= _PENALTY, "the penalty that marks a support; remove their rows and columns from every matrix"),
        ):
            if (dofs := np.flatnonzero(faulty) + 1).size:
                listed = ", ".join(map(str, dofs[:_LISTED])) + f" and {len(dofs) - _LISTED:,} more" * (
                    len(dofs) > _LISTED
                )
                raise self.case.refuse(f"model.{key}", f"in {file}, the dofs {listed} have {cause}")

    def blocks(self, values: Array | None) -> list[Block]:
        """The parts of [A B]."""
        draw, n, unit = self.draw(values), self.dofs, np.eye(self.dofs)[None]
        mass, stiffness = self._definite(draw, "mass"), self._definite(draw, "stiffness")
        inverse, lighter = np.linalg.inv(mass), 1 / draw.one("factors.mass")
        pull, stiffer = -inverse @ stiffness, draw.one("factors.stiffness") * lighter
        on_mass, on_stiffness = self._rayleigh(draw.within("damping"), mass, stiffness, stiffer)
        blocks = [Block(unit, 0, n), Block(pull, n, 0, stiffer)]
        blocks += [Block(-unit, n, n, on_mass), Block(pull, n, n, on_stiffness * stiffer)]
        blocks.append(Block(-inverse * draw.each("damping.dashpots", n, 0.0).T[:, None], n, n, lighter))
        if self.section.damping_matrix is not None:
            damping = -inverse @ self.square(draw, "damping-matrix")
            blocks.append(Block(damping, n, n, draw.one("factors.damping") * lighter))
        if self.case.excitation.applied == "base":
            blocks.append(Block(-self.columns(draw, "influence"), n, 2 * n))
        else:
            gain = inverse * self.pattern(values).T[:, None]
            blocks.append(Block(gain if self.forces == n else gain.sum(axis=2, keepdims=True), n, 2 * n, lighter))
        return [block for block in blocks if np.any(block.factor)]

    def participation(self) -> Array | None:
        """None where several ground motions act on one dof."""
        matrices = self.linear()
        assert matrices is not None
        gain = matrices[1][self.dofs :]
        if self.forces == 1:
            return gain[:, 0]
        return np.diag(gain) if self.forces == self.dofs and self.case.excitation.applied == "forces" else None

    def _definite(self, draw: Draw, key: str) -> Array:
        matrix = self.square(draw, key)
        what = "it" if draw.values is None else "a draw of it"
        if np.abs(matrix - matrix.mT).max() > 1e-5 * np.abs(matrix).max():
            raise self.case.refuse(f"model.{key}", f"{what} is not symmetric; give the whole matrix, not a triangle")
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            remedy = "condense out the dofs that have no mass" if key == "mass" else "check its signs and the supports"
            raise self.case.refuse(f"model.{key}", f"{what} is not positive definite; {remedy}") from None
        return matrix

    def _rayleigh(self, damping: Draw, mass: Array, stiffness: Array, stiffer: Array) -> tuple[Array, Array]:
        def frequencies(modes: list[int]) -> Array:
            root = np.linalg.inv(np.linalg.cholesky(mass))
            return np.sqrt(np.linalg.eigvalsh(root @ stiffness @ root.mT)[:, np.array(modes) - 1].T * stiffer)

        return rayleigh_factors(damping, self.dofs, frequencies)


def _unflattened(matrix: Array) -> Array:
    """A symmetric matrix that was written as one series, where its zero or negative entries rule out a diagonal."""
    size = math.isqrt(matrix.size)
    if 1 not in matrix.shape or size**2 != matrix.size or (matrix > 0).all():
        return matrix
    square = matrix.reshape(size, size)
    return square if np.allclose(square, square.T, atol=0) and (square.diagonal() > 0).all() else matrix


def _is_a_triangle(matrix: Array) -> bool:
    return 1 < len(matrix) == matrix.shape[1] and np.triu(matrix, 1).any() != np.tril(matrix, -1).any()
