"""Trackers in Numba and JAX, each in its best form."""

import numba
import numpy as np

BLOCK, LIMIT = 512, 1e12


def _jit(fast):
    return numba.njit(fastmath=fast or {"contract"}, error_model="numpy", inline="always")


def _kernel(step, variables, burst, fast):
    """One pass over a block: `burst` turns in registers, and then one test for loss."""
    step = _jit(fast)(step)

    def in_plane(z, count):
        first, second = z[0], z[1]
        for i in range(BLOCK):
            q, p = first[i], second[i]
            for _ in range(burst):
                q, p = step(q, p)
            first[i], second[i] = q, p
            count[i] += (abs(q) <= LIMIT) & (abs(p) <= LIMIT)

    def in_both(z, count):
        a, b, c, d = z[0], z[1], z[2], z[3]
        for i in range(BLOCK):
            x, px, y, py = a[i], b[i], c[i], d[i]
            for _ in range(burst):
                x, px, y, py = step(x, px, y, py)
            a[i], b[i], c[i], d[i] = x, px, y, py
            count[i] += (
                (abs(x) <= LIMIT) & (abs(px) <= LIMIT) & (abs(y) <= LIMIT) & (abs(py) <= LIMIT)
            )

    return _jit(fast)(in_plane if variables == 2 else in_both)


def in_numba(step, variables, burst=1):
    """Plain with one turn to a pass; tuned with more, and fastmath."""
    kernel = _kernel(step, variables, burst, burst > 1)

    @numba.njit(fastmath=burst > 1 or {"contract"}, error_model="numpy")
    def track(start, turns):
        out, lived = start.copy(), np.zeros(start.shape[1], np.int64)
        for at in range(0, len(lived), BLOCK):
            z, count = start[:, at : at + BLOCK].copy(), np.zeros(BLOCK, np.int64)
            for _ in range(turns // burst):
                kernel(z, count)
            out[:, at : at + BLOCK], lived[at : at + BLOCK] = z, count
        return out, lived

    return track


def one_by_one(step):
    """For a few particles in the plane: each stays in registers, and is tested every turn."""
    step = _jit(True)(step)

    @numba.njit(fastmath=True, error_model="numpy")
    def track(start, turns):
        out, lived = start.copy(), np.full(start.shape[1], turns)
        for i in range(len(lived)):
            q, p = start[0, i], start[1, i]
            for turn in range(turns):
                q, p = step(q, p)
                if abs(p) > LIMIT:
                    lived[i] = turn
                    break
            out[0, i], out[1, i] = q, p
        return out, lived

    return track


def _horner(grid, names):
    if not names:
        return repr(float(grid))
    text = ""
    for part in grid[::-1]:
        term = _horner(part, names[1:]) if part.any() else ""
        text = f"({text}*{names[0]}{' + ' * bool(term)}{term})" if text else term
    return text


def taylor_step(m, folder):
    """Horner's rule written out, with constant coefficients and without the zeros, as by hand."""
    import runpy

    names = "abcd"[: m.variables]
    sums = ", ".join(_horner(grid, names) for grid in m.internal.grids)
    (path := folder / "step.py").write_text(f"def step({', '.join(names)}):\n    return {sums}\n")
    return runpy.run_path(str(path))["step"]


def in_jax(step, turns):
    """track, rem and fma, as vmap of scan."""
    import jax
    from jax import lax
    from jax import numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def track(q, p):
        def turn(z, _):
            q, p = step(*z[:2])
            return (q, p, z[2] + ((abs(q) <= LIMIT) & (abs(p) <= LIMIT))), None

        return lax.scan(turn, (q, p, 0), length=turns, unroll=4)[0]

    def rem(q, p):
        def leg(z):
            return lax.scan(lambda z, _: (step(*z), None), z, length=turns, unroll=4)[0]

        far = leg((q, p))
        back = leg((far[1] + 1e-16, far[0]))
        return jnp.log10(1e-16 + jnp.hypot(back[1] - q, back[0] - p))

    def fma(q, p):
        t = (np.arange(turns // 2) + 0.5) / (turns // 2)
        weights = np.exp(-1 / (t * (1 - t)))

        def turn(z, weight):
            q, p = step(*z[:2])
            angle = jnp.arctan2(q, p)
            return (q, p, angle, z[3] + weight * ((angle - z[2]) % (2 * np.pi))), None

        first = lax.scan(turn, (q, p, jnp.arctan2(q, p), 0.0), weights)[0]
        second = lax.scan(turn, (*first[:3], 0.0), weights)[0]
        return jnp.log10(1e-16 + abs(second[3] - first[3]) / weights.sum() / (2 * np.pi))

    def blocking(work):
        compiled = jax.jit(jax.vmap(work))
        return lambda q, p: jax.block_until_ready(compiled(q, p))

    return {work.__name__: blocking(work) for work in (track, rem, fma)}
