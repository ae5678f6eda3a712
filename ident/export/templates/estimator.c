{% macro numbers(values) %}
    {{ values | join(", ") | wordwrap(92, break_on_hyphens=false) | indent(4) }}
{%- endmacro %}
const char wwtp_verdict[] = {{ verdict }};
{% for end in ("min", "max") %}
{% set side = loop.index0 %}
const double wwtp_u_{{ end }}[WWTP_NU] = {
{% for name in names.u %}
    {{ about.limits[name][side] }}, /* {{ name }} */
{% endfor %}
};
{% endfor %}
const wwtp_signal wwtp_signals[WWTP_NU + WWTP_ND + WWTP_NY] = {
{% for row in signals %}
    { {{ row | join(", ") }} },
{% endfor %}
};
const char *const wwtp_estimate_names[WWTP_NE] = {
{{ numbers(about.estimates | map("tojson")) }}
};

void wwtp_patterns(double clock, double *d)
{
{% if about.week.patterns %}
    enum { POINTS = {{ 7 * about.week.points_a_day }} };
    static const double week[WWTP_ND - WWTP_NM][POINTS + 1] = {
{% for name, column in about.week.patterns.items() %}
    { /* {{ name }} */
{{ numbers(column) }}
    },
{% endfor %}
    };
    const double place = fmin(fmax((clock / 7.0 - floor(clock / 7.0)) * POINTS, 0.0), POINTS);
    const int k = (int)fmin(place, POINTS - 1);
    for (int i = 0; i < WWTP_ND - WWTP_NM; i++)
        d[WWTP_NM + i] = fmax(week[i][k] + (place - k) * (week[i][k + 1] - week[i][k]), {{ about.week.lowest }});
{% else %}
    (void)clock, (void)d; /* this fit has none */
{% endif %}
}

/* The estimator. Its routines are traced from those of the fit, with the calibrated parameters. */

enum { NZ = {{ estimator.start | length }}, SLOTS = {{ estimator.slots }}, DAILY = NZ - WWTP_NY };

{% for name, routine in routines.items() %}
static void {{ name }}(
{%- for vector in routine.names %}{{ "" if routine.in_place and vector == "z" else "const " }}double *{{ vector }}{{ "" if loop.last else ", " }}{% endfor -%}
{{ "" if routine.in_place else ", double *out" }})
{
    {{ routine_code[name] | join("\n    ") }}
    (void){{ routine.names | join(", (void)") }};
}

{% endfor %}
/* Lay the first `count` given signals over the held ones. Returns 1 if one is impossible. */
static int hold(double *held, const double *given, int count)
{
    static const double lowest[WWTP_NS] = { {{ estimator.lowest | join(", ") }} };
    static const double highest[WWTP_NS] = { {{ estimator.highest | join(", ") }} };

    for (int i = 0; given && i < count; i++)
        if (isfinite(given[i]) && (given[i] < lowest[i] || given[i] > highest[i]))
            return 1;
    for (int i = 0; given && i < count; i++)
        if (isfinite(given[i]))
            held[i] = given[i];
    return 0;
}

/* Run on by `days` to the next row, and bring that time of day's memory into z. */
static int reach(wwtp_estimator *e, double days, double clock, const double *given, int *slot)
{
    double next[WWTP_NU + WWTP_ND], needs[2];

    memcpy(next, e->signals, sizeof next);
    if (!(days >= 0.0 && days <= {{ estimator.longest_days }} && isfinite(clock)) || hold(next, given, WWTP_NS))
        return 1;
    wwtp_patterns(clock, next + WWTP_NU);
    step_count(e->signals, next, &days, needs);
    if (!(needs[1] <= 1.0))
        return 1;
    double t[3] = {days, 0.0, days > 0.0 ? {{ estimator.fineness }} * ceil(needs[0]) : 0.0};
    for (; t[1] < t[2]; t[1]++)
        advance(e->z, e->signals, next, t);
    memcpy(e->signals, next, sizeof next);
    *slot = (int)floor((clock - floor(clock)) * SLOTS + 0.500001) % SLOTS;
    memcpy(e->z + DAILY, e->daily[*slot], sizeof e->daily[0]);
    for (int i = 0; i < NZ; i++)
        if (!isfinite(e->z[i]))
            return 1;
    return 0;
}

void wwtp_estimator_start(wwtp_estimator *e, int offset_free)
{
    static const double start[NZ] = {
{{ numbers(estimator.start) }}
    };
    memset(e, 0, sizeof *e);
    memcpy(e->z, start, sizeof start);
    e->z[0] = offset_free ? 1.0 : 0.0;
    memcpy(e->signals, wwtp_u0, sizeof wwtp_u0);
    memcpy(e->signals + WWTP_NU, wwtp_d0, sizeof wwtp_d0);
}

int wwtp_estimator_update(wwtp_estimator *e, double time, double clock, const double *signals,
                          const double *y)
{
    wwtp_estimator next = *e;
    const double days = e->started ? time - e->time : {{ estimator.first_days }};
    double read[WWTP_NY], seen[WWTP_NY];
    int slot;

    if (!(isfinite(time) && days > 0.0) || reach(&next, e->started ? days : 0.0, clock, signals, &slot))
        return 1;
    for (int j = 0; j < WWTP_NY; j++) {
        seen[j] = fabs(y[j]) < 1e100 ? 1.0 : 0.0;
        read[j] = seen[j] > 0.0 ? y[j] : 0.0;
    }
    correct(next.z, read, seen, &days);
    memcpy(next.daily[slot], next.z + DAILY, sizeof next.daily[0]);
    next.time = time, next.clock = clock, next.started = 1;
    *e = next;
    return 0;
}

int wwtp_estimator_apply(wwtp_estimator *e, const double *u)
{
    return hold(e->signals, u, WWTP_NU);
}

int wwtp_estimator_forecast(const wwtp_estimator *e, int count, const double *ahead,
                            const double *signals, double *y, double *band)
{
    wwtp_estimator later = *e;
    double found[2 * WWTP_NY];
    int slot;

    for (int k = 0; k < count; k++) {
        const double days = ahead[k] - (k ? ahead[k - 1] : 0.0);
        if (reach(&later, days, e->clock + ahead[k], signals ? signals + k * WWTP_NS : NULL, &slot))
            return 1;
{% if "repeat" in routines %}
        repeat(later.z, &days);
{% endif %}
        expect(later.z, ahead + k, found);
        memcpy(y + k * WWTP_NY, found, sizeof found / 2);
        for (int j = 0; band && j < WWTP_NY; j++)
            band[k * WWTP_NY + j] = found[WWTP_NY + j] < 0.0 ? (double)NAN : found[WWTP_NY + j];
    }
    return 0;
}

void wwtp_estimator_estimates(const wwtp_estimator *e, double *estimates)
{
    derive(e->z, e->signals, estimates);
}

void wwtp_estimator_state(const wwtp_estimator *e, double *x)
{
    augment(e->z, x);
}
