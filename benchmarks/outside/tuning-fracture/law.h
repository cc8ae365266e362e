/* A ductile frame with 35% of the stiffness, beside braces that yield earlier. The brace of each direction fractures at
   1.6 times its yield drift, and from then on only a fifth of its force is left in that direction. */
typedef struct { float d[L], frame[L], brace[L], up[L], down[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float yield = 0.8f * strength[l] / k[l], move = d[l] - s->d[l];
    s->up[l] = fmaxf(s->up[l], d[l]);
    s->down[l] = fmaxf(s->down[l], -d[l]);
    float most = s->up[l] > 1.6f * yield ? 0.2f * yield : yield, least = s->down[l] > 1.6f * yield ? 0.2f * yield : yield;
    s->brace[l] = fminf(most, fmaxf(-least, s->brace[l] + move));
    s->frame[l] = fminf(1.8f * yield, fmaxf(-1.8f * yield, s->frame[l] + move));
    s->d[l] = d[l];
    out[l] = k[l] * (0.65f * s->brace[l] + 0.31f * s->frame[l] + 0.04f * d[l]);
  }
}
