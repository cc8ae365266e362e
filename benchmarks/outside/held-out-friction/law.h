/* A frame that softens elastically towards a limit, beside a friction damper whose clamping force grows
   with the drift, and a brace that yields late. */
typedef struct { float u[L], slider[L], brace[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float u = d[l] * k[l] / strength[l], move = u - s->u[l], grip = 0.3f + 0.15f * fabsf(u);
    s->slider[l] = fminf(grip, fmaxf(-grip, s->slider[l] + move));
    s->brace[l] = fminf(1.6f, fmaxf(-1.6f, s->brace[l] + move));
    s->u[l] = u;
    out[l] = strength[l] * (0.4f * u / sqrtf(1 + u * u) + 0.35f * s->slider[l] + 0.2f * s->brace[l] + 0.05f * u);
  }
}
