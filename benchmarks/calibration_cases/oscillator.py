"""x'' + (c + c_xx x^2 + c_v |x'|) x' + k x + k2 x^2 + k3 x^3 = xi."""


def drift(t, x, p, out):
    u, v = x
    out[0] = v
    out[1] = -(p.c + p.c_xx * u * u + p.c_v * abs(v)) * v - u * (p.k + u * (p.k2 + u * p.k3))


def noise(t, x, p, out):
    out[1] = 1.0
