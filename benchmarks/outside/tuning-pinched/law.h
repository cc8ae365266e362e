/* A pinched, degrading spring. Two braces take 70% of it: each yields in tension and goes slack by as much, and both weaken
   with the stretch that they have taken. An elastoplastic frame takes 22%, and 8% stays elastic. */
typedef struct { float d[L], frame[L], up[L], down[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float yield = strength[l] / k[l], left = yield * (0.6f + 0.4f / (1 + 0.25f * (s->up[l] + s->down[l]) / yield));
    s->up[l] = fmaxf(s->up[l], d[l] - left);
    s->down[l] = fmaxf(s->down[l], -d[l] - left);
    s->frame[l] = fminf(yield, fmaxf(-yield, s->frame[l] + d[l] - s->d[l]));
    s->d[l] = d[l];
    float braces = fmaxf(d[l] - s->up[l], 0) - fmaxf(-d[l] - s->down[l], 0);
    out[l] = k[l] * (0.70f * braces + 0.22f * s->frame[l] + 0.08f * d[l]);
  }
}
