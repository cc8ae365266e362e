/* Menegotto and Pinto's steel, with isotropic hardening. Each branch curves from its last reversal to the yield line, the
   more roundly the further the spring has yielded, and that line moves out with the range of drifts so far.
   Drifts are in units of the yield drift, and forces in units of the strength. */
typedef struct { float u[L], f[L], sign[L], from_u[L], from_f[L], up[L], down[L]; } Spring;

static inline void force(Spring *restrict s, const float *d, const float *k, const float *strength, float *restrict out) {
  const float hardening = 0.04f;
  LANES {
    float u = d[l] * k[l] / strength[l], sign = u >= s->u[l] ? 1 : -1;
    int turned = sign != s->sign[l];
    s->from_u[l] = turned ? s->u[l] : s->from_u[l];
    s->from_f[l] = turned ? s->f[l] : s->from_f[l];
    s->up[l] = fmaxf(1, fmaxf(s->up[l], s->from_u[l]));
    s->down[l] = fmaxf(1, fmaxf(s->down[l], -s->from_u[l]));
    float grown = 1 + 0.06f * ((s->up[l] + s->down[l]) / 2 - 1);
    float span = fmaxf(1e-3f, grown - sign * (s->from_f[l] - hardening * s->from_u[l]) / (1 - hardening));
    float up = s->up[l], down = s->down[l], excursion = fabsf((sign > 0 ? up : down) - sign * s->from_u[l] - span);
    float sharpness = 15 * (1 - 0.88f * excursion / (0.6f + excursion));
    float along = fminf(50, fmaxf(0.01f, fabsf(u - s->from_u[l]) / span));
    float secant = expf(-logf(1 + expf(sharpness * logf(along))) / sharpness);
    float curve = fminf(fabsf(u - s->from_u[l]), 50 * span) * secant;
    s->f[l] = s->from_f[l] + hardening * (u - s->from_u[l]) + (1 - hardening) * sign * curve;
    s->u[l] = u;
    s->sign[l] = sign;
    out[l] = strength[l] * s->f[l];
  }
}
