"""`model.type: linear` and `model.type: matrices`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drpdee_cli.assembly.draw import Draw
from drpdee_cli.assembly.structure import LoadSurvey, Modes, Spot, Structure, Terms, is_zero, rayleigh_factors
from drpdee_cli.case.case import Case
from drpdee_cli.compute.arrays import Array
from drpdee_cli.formats.limits import MOST_DENSE_ROWS, require_matrix_shape
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.models.analyser import Reading, Signal
from drpdee_cli.models.linear import Block, dense, linear_model
from drpdee_cli.models.modes import Poles, natural_modes, poles_of
from drpdee_cli.models.parameters import stacked
from drpdee_cli.models.system import Model
from drpdee_cli.probability.variables import RandomVariables

# Abaqus holds a supported dof with 1e36 on the diagonal. Beside that, rounding swamps the structure's own modes.
_PENALTY = 1e30
# Enough dofs to show the pattern in a message.
_LISTED = 6
# Mirrored entries agree to the six digits that the least careful program prints.
_SYMMETRY = 1e-5

Files = dict[Path, Any]
"""The matrix in each file: an array, or a sparse one where that is large."""


class _Linear(Structure):
    """A linear system whose matrices may stand in files. Its size is known only once they are read."""

    starts: tuple[str, ...]
    """The keys of the initial state, each with one entry per dof."""

    def __init__(self, case: Case, variables: RandomVariables, square: tuple[str, ...], files: Files) -> None:
        self.case, self._files = case, self._take_files(files)
        draw = Draw(case.model, "model", variables)
        self._prepare_files(draw)
        self._sized_by = max(square, key=lambda key: self._height(draw, key))
        dofs = self._height(draw, self._sized_by)
        super().__init__(case, variables, dofs, dofs * len(self.starts))
        for key in self.starts:
            self.require_length(f"model.{key}", draw.within(*key.split(".")).section, dofs)

    def _take_files(self, files: Files) -> Files:
        for path, matrix in files.items():
            require_matrix_shape(path, *matrix.shape)
        return {path: matrix if isinstance(matrix, np.ndarray) else matrix.toarray() for path, matrix in files.items()}

    def _height(self, draw: Draw, key: str) -> int:
        if isinstance(file := draw.within(key).section, Path):
            return int(self._files[file].shape[self._files[file].shape[0] == 1])
        return self._stated(draw, key).shape[1]

    def _prepare_files(self, draw: Draw) -> None:
        """Settle what the matrices that were read stand for, before the size is taken from them."""

    def blocks(self, values: Array | None) -> list[Block]:
        """The parts of [A B]."""
        raise NotImplementedError

    def equations(self, values: Array | None) -> Model:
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
            if not isinstance(matrix := self._files[part.section], np.ndarray):
                shape = f"{matrix.shape[0]:,} by {matrix.shape[1]:,}"
                raise self.case.refuse(part.key, f"{part.section} is {shape}; give one column for each direction")
            matrix = matrix[None]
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
        if isinstance(file := draw.within(self._sized_by).section, Path):
            require_matrix_shape(file, self.dofs, self.dofs)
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

    usual_unit = ""
    starts = ("initial",)

    def __init__(self, case: Case, variables: RandomVariables) -> None:
        super().__init__(case, variables, ("matrix",), {path: read_matrix(path) for path in case.model.files()})
        self.forces = self.blocks(None)[1].matrix.shape[2]

    @property
    def has_dofs(self) -> bool:
        return False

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

    def __init__(self, case: Case, variables: RandomVariables, files: Files) -> None:
        super().__init__(case, variables, ("mass", "stiffness"), files)
        self.require_length("model.damping.dashpots", self.section.damping.dashpots, self.dofs)
        if max(self.section.damping.modes or [1]) > self.dofs > 1:
            raise case.refuse("model.damping.modes", f"the structure has {self.dofs} modes; name two of those")
        if case.excitation.applied == "base":
            self.forces = self.columns(self.draw(None), "influence").shape[2]
        self._require_sound()

    def _require_sound(self) -> None:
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
                diagonal < 0 if key == "mass" else diagonal <= 0,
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

    def watch(self, signals: Sequence[Signal], loading: LoadSurvey) -> None:
        """A shear that it cannot give is refused now, and not in the middle of a stage."""
        super().watch(signals, loading)
        self.gauge_blocks({one: 0 for one in self.gauges if one.kind == "shear"}, None)

    def shear(self, spot: Spot) -> Terms:
        """The force of the elements' stiffness and damping, through a cut below the floor."""
        return {Reading("shear", spot.upper): 1.0}

    def cut(self, floor: int, masses: Array) -> Array:
        """(dofs,) How far each dof moves when all above the cut under this floor slides. `masses` is M's diagonal."""
        spot, influence = self.spot(floor), self.columns(self.draw(None), "influence")[0]
        if not spot.storey and influence.shape[1] == len(self.levels):
            return influence[:, spot.direction]
        others = np.setdiff1d(np.flatnonzero(influence.any(axis=1) & (masses > 0)), np.concatenate(self.levels))
        if len(others) or influence.shape[1] > len(self.levels):
            raise self.case.refuse(
                "model.floors",
                "this shear needs all the mass that moves with the ground to be at the floors, which are listed by "
                "direction; list them so, or use `base-shear` with a column of model.influence for each list",
            )
        return np.isin(np.arange(self.dofs), self.levels[spot.direction][spot.storey :]).astype(float)

    def gauge_blocks(self, readings: dict[Reading, int], values: Array | None) -> list[Block]:
        blocks = super().gauge_blocks({one: row for one, row in readings.items() if one.kind != "shear"}, values)
        if not (shears := {floor: row for (kind, floor), row in readings.items() if kind == "shear"}):
            return blocks
        draw = self.draw(values)
        mass, stiffness, stiffer = (
            self.square(draw, "mass"),
            self.square(draw, "stiffness"),
            draw.one("factors.stiffness"),
        )
        on_stiffness = self._rayleigh(draw.within("damping"), mass, stiffness, stiffer / draw.one("factors.mass"))[1]
        parts = [(stiffness, 0, stiffer), (stiffness, self.dofs, on_stiffness * stiffer)]
        if self.section.damping_matrix is not None:
            parts.append((self.square(draw, "damping-matrix"), self.dofs, draw.one("factors.damping")))
        for floor, row in shears.items():
            cut = self.cut(floor, mass[0].diagonal())[None]
            blocks += [Block(cut @ matrix, row, column, factor) for matrix, column, factor in parts]
        return blocks

    def whole_mass(self, values: Array | None) -> Array:
        draw = self.draw(values)
        influence = self.columns(draw, "influence")[:, :, :1]
        return np.asarray((influence.mT @ self.square(draw, "mass") @ influence)[:, 0, 0] * draw.one("factors.mass"))

    def pushed(self, mass: int, values: Array | None) -> Block:
        gain = self.blocks(values)[-1]
        return Block(gain.matrix[:, [mass]], factor=gain.factor)

    def modes(self) -> Modes:
        draw = self.draw(None)
        mass, stiffness = (self.square(draw, key)[0] * draw.one(f"factors.{key}") for key in ("mass", "stiffness"))
        return Modes(*natural_modes(mass, stiffness, self.columns(draw, "influence")[0]))

    def floor_notes(self) -> list[str]:
        """None where the matrices are those of a shear frame, whose dofs can only be its floors."""
        if self.section.floors or (self.dofs <= MOST_DENSE_ROWS and self._is_a_shear_frame()):
            return []
        return [
            "model.floors: a drift is taken as a dof less the dof numbered just before it, which may be a rotation or "
            "lie in another direction. List the floors' horizontal dofs, from the lowest up, under model.floors."
        ]

    def _is_a_shear_frame(self) -> bool:
        draw = self.draw(None)
        stiffness, influence = self.square(draw, "stiffness")[0], self.columns(draw, "influence")[0]
        ungrounded = np.abs(stiffness[1:].sum(axis=1)) <= _SYMMETRY * stiffness.diagonal()[1:]
        return bool(not np.triu(stiffness, 2).any() and ungrounded.all() and (influence == 1).all())

    def require_symmetry(self, key: str, gap: float, size: float, what: str) -> None:
        """Refuse a matrix whose mirrored entries differ by this much, where its largest is of this size."""
        if gap > _SYMMETRY * size:
            raise self.case.refuse(f"model.{key}", f"{what} is not symmetric; give the whole matrix, not a triangle")

    def _definite(self, draw: Draw, key: str) -> Array:
        matrix = self.square(draw, key)
        what = "it" if draw.values is None else "a draw of it"
        self.require_symmetry(key, np.abs(matrix - matrix.mT).max(), np.abs(matrix).max(), what)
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


def _is_a_triangle(matrix: Any) -> bool:
    rows, columns = matrix.nonzero()
    return bool(1 < matrix.shape[0] == matrix.shape[1] and (rows < columns).any() != (rows > columns).any())
