/* A frame with a masonry infill. The infill has 70% of the stiffness, and a strut for each direction. A strut crushes at the
   storey's strength, keeps a fifth of its force 30% further on, and unloads towards the origin. The frame yields at 1.5 times
   the drift of crushing, and hardens. */
typedef struct { float u[L], frame[L], up[L], down[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float u = d[l] * k[l] / strength[l], up = fmaxf(s->up[l], u), down = fmaxf(s->down[l], -u);
    float reach = fmaxf(1, u >= 0 ? up : down), strut = fmaxf(0.2f, 1 - 0.8f * (reach - 1) / 0.3f) / reach * u;
    s->frame[l] = fminf(1.5f, fmaxf(-1.5f, s->frame[l] + u - s->u[l]));
    s->u[l] = u;
    s->up[l] = up;
    s->down[l] = down;
    out[l] = strength[l] * (0.70f * strut + 0.24f * s->frame[l] + 0.06f * u);
  }
}
