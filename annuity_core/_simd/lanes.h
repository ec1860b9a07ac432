/* One vector of doubles, as wide as the compiler flags allow, and the few operations that C cannot spell portably.
 * Cython is told that `vec` is a double, so the kernels write ordinary arithmetic on it.
 * Compilers without GNU vector types get one lane. */
#ifndef ANNUITIES_LANES_H
#define ANNUITIES_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(ANNUITIES_LANES) /* any width in plain C, to test it on a processor that lacks the instructions */
#define LANES ANNUITIES_LANES
#elif !defined(__GNUC__)
#define LANES 1
#elif defined(__AVX512DQ__)
#define LANES 8
#define USE_AVX512
#elif defined(__AVX2__)
#define LANES 4
#define USE_AVX2
#elif defined(__SSE2__)
#define LANES 2
#define USE_SSE2
#else
#define LANES 2
#endif

#if defined(USE_AVX512) || defined(USE_AVX2) || defined(USE_SSE2)
#include <immintrin.h>
#endif

#if LANES == 1
typedef double vec;
typedef uint64_t vec_bits;
#define LANE_OP static inline
#define SPECIALISED
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
#define LANE_OP static inline __attribute__((always_inline))
#define SPECIALISED __attribute__((always_inline))
#endif

static const double LANE_NUMBERS[8] = {0, 1, 2, 3, 4, 5, 6, 7};

LANE_OP vec load(const double *from) { vec x; memcpy(&x, from, sizeof x); return x; }
LANE_OP vec splat(double x) { vec zero = {0}; return x - zero; }
LANE_OP vec lane_numbers(void) { return load(LANE_NUMBERS); }
LANE_OP double first_lane(vec x) { double first; memcpy(&first, &x, sizeof first); return first; }
LANE_OP vec_bits to_bits(vec x) { vec_bits bits; memcpy(&bits, &x, sizeof x); return bits; }
LANE_OP vec from_bits(vec_bits bits) { vec x; memcpy(&x, &bits, sizeof x); return x; }

LANE_OP void prefetch(const double *from) {
#if defined(__GNUC__)
    __builtin_prefetch(from);
    __asm__ volatile(""); /* or gcc drops a function that does nothing else */
#else
    (void)from;
#endif
}

LANE_OP void store(double *to, vec x) {
#if LANES == 1
    *to = x;
#else
    /* Unlike memcpy, this tells the compiler that only doubles change, so pointers and counts stay in registers. */
    typedef double unaligned __attribute__((vector_size(8 * LANES), aligned(8)));
    *(unaligned *)to = x;
#endif
}

LANE_OP void store_whole(int *to, vec x) {
#if LANES == 1
    *to = (int)x;
#else
    typedef int wholes __attribute__((vector_size(4 * LANES), aligned(4)));
    *(wholes *)to = __builtin_convertvector(x, wholes);
#endif
}

/* For each lane's index k, values[k] and values[k + 1]. Indexes move one way, and 15 values follow the first. */
LANE_OP void load_pairs(const double *values, const int *indexes, vec *low, vec *high) {
#if defined(USE_AVX512)
    if ((unsigned)(indexes[7] - indexes[0]) < 15) {
        __m512i at = _mm512_cvtepi32_epi64(_mm256_loadu_si256((const __m256i *)indexes)) - indexes[0];
        vec near = load(values + indexes[0]), far = load(values + indexes[0] + 8);
        *low = _mm512_permutex2var_pd(near, at, far);
        *high = _mm512_permutex2var_pd(near, at + 1, far);
        return;
    }
#endif
#if defined(USE_AVX2)
    vec even = _mm256_set_m128d(_mm_loadu_pd(values + indexes[2]), _mm_loadu_pd(values + indexes[0]));
    vec odd = _mm256_set_m128d(_mm_loadu_pd(values + indexes[3]), _mm_loadu_pd(values + indexes[1]));
    *low = _mm256_unpacklo_pd(even, odd);
    *high = _mm256_unpackhi_pd(even, odd);
#elif LANES > 1
    vec first = {0}, second = {0};
    for (int i = 0; i < LANES; i++) {
        first[i] = values[indexes[i]];
        second[i] = values[indexes[i] + 1];
    }
    *low = first;
    *high = second;
#else
    *low = values[*indexes];
    *high = values[*indexes + 1];
#endif
}

/* For each lane's index k, in any order, values[4 k] to values[4 k + 3]. */
LANE_OP void load_fours(const double *values, const int *indexes, vec *out) {
#if defined(USE_AVX2)
    for (int half = 0; half < 4; half += 2) {
        const double *from = values + half;
        vec even = _mm256_set_m128d(_mm_loadu_pd(from + 4 * indexes[2]), _mm_loadu_pd(from + 4 * indexes[0]));
        vec odd = _mm256_set_m128d(_mm_loadu_pd(from + 4 * indexes[3]), _mm_loadu_pd(from + 4 * indexes[1]));
        out[half] = _mm256_unpacklo_pd(even, odd);
        out[half + 1] = _mm256_unpackhi_pd(even, odd);
    }
#else
    double columns[4][LANES];
    for (int i = 0; i < LANES; i++)
        for (int column = 0; column < 4; column++) columns[column][i] = values[4 * indexes[i] + column];
    for (int column = 0; column < 4; column++) out[column] = load(columns[column]);
#endif
}

/* a < b ? then : 0, in fewer instructions than if_less takes for it. */
LANE_OP vec where_less(vec a, vec b, vec then) {
#if defined(USE_AVX512)
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), then);
#elif defined(USE_AVX2)
    return _mm256_and_pd(then, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
#elif LANES > 1
    return from_bits((vec_bits)(a < b) & to_bits(then));
#else
    return a < b ? then : 0;
#endif
}

/* a < b ? then : otherwise, lane by lane. */
LANE_OP vec if_less(vec a, vec b, vec then, vec otherwise) {
#if defined(USE_AVX512)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), otherwise, then);
#elif defined(USE_AVX2)
    return _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
#elif LANES > 1
    vec_bits less = (vec_bits)(a < b);
    return from_bits((less & to_bits(then)) | (~less & to_bits(otherwise)));
#else
    return a < b ? then : otherwise;
#endif
}

LANE_OP int all_less(vec a, vec b) {
#if defined(USE_AVX512)
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) == 0xff;
#elif defined(USE_AVX2)
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) == 0xf;
#elif LANES > 1
    int all = 1;
    for (int i = 0; i < LANES; i++) all &= a[i] < b[i];
    return all;
#else
    return a < b;
#endif
}

/* The first of four values that equals x, or 4. It takes no branch, as none could be foreseen. */
LANE_OP int place_among_four(const double *values, double x) {
#if defined(USE_AVX512) || defined(USE_AVX2)
    return __builtin_ctz(16 | _mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(values), _mm256_set1_pd(x), _CMP_EQ_OQ)));
#else
    int after = values[0] != x, place = after;
    for (int i = 1; i < 4; i++) place += after &= values[i] != x;
    return place;
#endif
}

/* Both keep a NaN in x, so that a fault reaches the final check. */
#if defined(USE_AVX512)
LANE_OP vec at_most(vec x, vec limit) { return _mm512_min_pd(limit, x); }
LANE_OP vec at_least(vec x, vec limit) { return _mm512_max_pd(limit, x); }
#elif defined(USE_AVX2)
LANE_OP vec at_most(vec x, vec limit) { return _mm256_min_pd(limit, x); }
LANE_OP vec at_least(vec x, vec limit) { return _mm256_max_pd(limit, x); }
#elif defined(USE_SSE2)
LANE_OP vec at_most(vec x, vec limit) { return _mm_min_pd(limit, x); }
LANE_OP vec at_least(vec x, vec limit) { return _mm_max_pd(limit, x); }
#else
LANE_OP vec at_most(vec x, vec limit) { return if_less(limit, x, limit, x); }
LANE_OP vec at_least(vec x, vec limit) { return if_less(x, limit, limit, x); }
#endif

LANE_OP double sum_lanes(vec x) {
#if defined(USE_AVX512)
    return _mm512_reduce_add_pd(x);
#elif defined(USE_AVX2)
    return (x[0] + x[2]) + (x[1] + x[3]);
#elif LANES > 1
    double total = x[0];
    for (int i = 1; i < LANES; i++) total += x[i];
    return total;
#else
    return x;
#endif
}

/* 1 / x to rounding error, for finite non-zero x. Two Newton steps cost a quarter of an AVX-512 division. */
LANE_OP vec reciprocal(vec x) {
#if defined(USE_AVX512)
    vec y = _mm512_rcp14_pd(x);
    y += y * (1.0 - x * y);
    return y + y * (1.0 - x * y);
#else
    return 1.0 / x;
#endif
}

LANE_OP vec square_root(vec x) {
#if defined(USE_AVX512)
    return _mm512_sqrt_pd(x);
#elif defined(USE_AVX2)
    return _mm256_sqrt_pd(x);
#elif LANES > 1
    for (int i = 0; i < LANES; i++) x[i] = sqrt(x[i]);
    return x;
#else
    return sqrt(x);
#endif
}

#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves the nearest integer in the low bits */

/* x less its nearest integer. */
LANE_OP vec off_whole(vec x) {
#if defined(USE_AVX512)
    return _mm512_reduce_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#else
    return x - ((x + ROUNDER) - ROUNDER);
#endif
}

/* The greatest integer that is not above x. */
LANE_OP vec whole_part(vec x) {
#if defined(USE_AVX512)
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
#elif defined(USE_AVX2)
    return _mm256_floor_pd(x);
#else
    vec nearest = (x + ROUNDER) - ROUNDER;
    return if_less(x, nearest, nearest - 1.0, nearest);
#endif
}

/* x, held to the exponents that times_two_to can take. At the two ends its powers are 0 and infinity. */
LANE_OP vec as_exponent(vec x) {
#if defined(USE_AVX512)
    return x;
#else
    return at_least(at_most(x, splat(1024.0)), splat(-1023.0));
#endif
}

/* y * 2^n, where n is the integer x - off. Results well into the subnormals, which are slow, are exactly 0. */
LANE_OP vec times_two_to(vec y, vec x, vec off) {
#if defined(USE_AVX512)
    return _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(x, splat(-1020.0), _CMP_NLT_UQ), y, x - off);
#else
    (void)off;
    return y * from_bits((to_bits(x + ROUNDER) + 1023) << 52);
#endif
}

/* Split a positive x into 2^exponent times the result, which lies between sqrt(1/2) and sqrt(2). */
LANE_OP vec split_exponent(vec x, vec *exponent) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL, two_to_52 = 0x4330000000000000ULL;
    vec_bits shifted = to_bits(x) + (one - root_half);
    *exponent = from_bits((shifted >> 52) | two_to_52) - (4503599627370496.0 + 1023.0);
    return from_bits((shifted & 0x000fffffffffffffULL) + root_half);
}

/* log2 of x >= 1, taken as straight between powers of 2, and the slope of that line. */
LANE_OP vec octaves_in(vec x, vec *slope) {
    const uint64_t exponent_bits = 0x7ff0000000000000ULL, two_to_52 = 0x4330000000000000ULL;
    *slope = from_bits(0x7fe0000000000000ULL - (to_bits(x) & exponent_bits));
    vec mantissa = at_most(x * *slope, splat(2 - 1e-13)); /* or rounding could reach the next octave without its slope */
    return (from_bits((to_bits(x) >> 52) | two_to_52) - (4503599627370496.0 + 1024.0)) + mantissa;
}

/* The next two are in C so that they are always inlined: a call would spill every vector register. */

/* 2^x within 4e-16, and exactly 1 at 0. Chebyshev fit on [-1/2, 1/2], in two chains to halve the latency. */
LANE_OP vec two_to(vec x) {
    x = as_exponent(x);
    vec r = off_whole(x), rr = r * r;
    vec odd = 1.5252672924850737e-05 + rr * 1.0205905413765595e-07;
    vec even = 1.3215451633221434e-06 + rr * 7.070977866508138e-09;
    odd = 0.6931471805599462 + rr * (0.05550410866465167 + rr * (0.0013333558200794592 + rr * odd));
    even = 0.24022650695910075 + rr * (0.009618129107618665 + rr * (0.00015403530424776529 + rr * even));
    return times_two_to((1.0 + rr * even) + r * odd, x, r);
}

/* log2 of a positive x, by the series of atanh. NaN and infinity give NaN; 0 gives -1023. */
LANE_OP vec log_two(vec x) {
    vec exponent, mantissa = split_exponent(x, &exponent);
    vec s = (mantissa - 1.0) * reciprocal(mantissa + 1.0), z = s * s, zz = z * z;
    vec even = 0.5770780172463286 + zz * (0.32061638813224547 + zz * 0.2429160853987535);
    vec odd = 0.9617966939243345 + zz * (0.4121984020482752 + zz * 0.2614442493522915);
    return (exponent + 0.0 * x) + s * ((2.885390081777927 + zz * even) + z * odd);
}

#endif
