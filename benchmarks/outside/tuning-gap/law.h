/* A trilinear, origin-oriented spring: it cracks at 40% of its strength and then yields, and unloads and reloads along the
   line from the origin to its furthest point on that side. Past a gap of 3.5 strength / k it bears on a stair core. */
typedef struct { float up[L], down[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float u = d[l] * k[l] / strength[l], up = fmaxf(s->up[l], u), down = fmaxf(s->down[l], -u);
    float reach = fmaxf(0.4f, u >= 0 ? up : down);
    float backbone = fminf(0.4f + 0.45f * (reach - 0.4f), 0.87f + 0.075f * reach);
    float bearing = 0.2f * (fmaxf(u - 3.5f, 0) - fmaxf(-u - 3.5f, 0));
    s->up[l] = up;
    s->down[l] = down;
    out[l] = strength[l] * (backbone / reach * u + bearing);
  }
}
