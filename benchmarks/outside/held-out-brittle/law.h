/* Columns that yield and harden, and then fail in shear. From 1.8 yield drifts, in either direction, the strength falls to
   35% within another 0.4, and the unloading stiffness falls with it. 5% of the storey stays elastic. */
typedef struct { float u[L], z[L], far[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  LANES {
    float u = d[l] * k[l] / strength[l], far = fmaxf(s->far[l], fabsf(u));
    float damage = fminf(1, fmaxf(0, (far - 1.8f) / 0.4f));
    float left = (1 + 0.1f * fminf(0.8f, fmaxf(0, far - 1))) * (1 - 0.65f * damage);
    s->z[l] = fminf(left, fmaxf(-left, s->z[l] + (1 - 0.4f * damage) * (u - s->u[l])));
    s->u[l] = u;
    s->far[l] = far;
    out[l] = strength[l] * (0.95f * s->z[l] + 0.05f * u);
  }
}
