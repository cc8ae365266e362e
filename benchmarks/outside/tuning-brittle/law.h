/* A brittle spring: elastic until it first reaches its strength, then cracked, and elastoplastic at half that strength.
   8% of it stays elastic. */
typedef struct { float d[L], z[L], cracked[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float yield = strength[l] / k[l];
    s->cracked[l] = fabsf(d[l]) > yield ? 1 : s->cracked[l];
    float left = yield * (1 - 0.5f * s->cracked[l]);
    s->z[l] = fminf(left, fmaxf(-left, s->z[l] + d[l] - s->d[l]));
    s->d[l] = d[l];
    out[l] = k[l] * (0.92f * s->z[l] + 0.08f * d[l]);
  }
}
