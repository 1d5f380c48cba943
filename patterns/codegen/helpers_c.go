package codegen

const pdepChoice = `/* PDEP takes 3 cycles, except on AMD before Zen 3, where it takes hundreds.
 * A build for x86-64-v3 may run there, so PDEP is only used when -march names another CPU.
 * Define BITLOOM_PDEP as 0 or 1 to decide yourself. */
#ifndef BITLOOM_PDEP
#if defined(__BMI2__) && defined(__x86_64__) && (defined(__AVX512F__) || defined(__AVXVNNI__) || \
    defined(__znver3__) || defined(__haswell__) || defined(__skylake__) || defined(__corei7__))
#define BITLOOM_PDEP 1
#else
#define BITLOOM_PDEP 0
#endif
#endif
#if BITLOOM_PDEP && defined(__GNUC__) && !defined(__NVCOMPILER) && !defined(__INTEL_COMPILER)
#define BITLOOM_DEPOSIT __builtin_ia32_pdep_di /* immintrin.h takes longer to compile than most kernels */
#elif BITLOOM_PDEP
#include <immintrin.h>
#define BITLOOM_DEPOSIT _pdep_u64
#endif
`

// cHelpers holds what several headers may share. Each is written, under a guard, only if the header or a later
// helper uses its name.
var cHelpers = []struct{ name, text string }{
	{"BITLOOM_LIBC", libcHelper},
	{"BITLOOM_BOOL", `#ifdef __cplusplus
#define BITLOOM_BOOL bool
#else
#define BITLOOM_BOOL _Bool
#endif`},
	{"BITLOOM_UNROLL", `/* In an unrolled loop, the offsets within a block become constants. */
#if defined(__clang__)
#define BITLOOM_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define BITLOOM_UNROLL _Pragma("GCC unroll 64")
#else
#define BITLOOM_UNROLL
#endif`},
	{"BITLOOM_VECTORS", `/* GCC at -O2 would leave a short loop of vectors rolled. */
#if !defined(__clang__) && defined(__GNUC__) && __GNUC__ >= 8
#define BITLOOM_VECTORS _Pragma("GCC unroll 8")
#else
#define BITLOOM_VECTORS
#endif`},
	{"BITLOOM_PREFETCH", `/* The hardware loses a stream at the edge of each tile.
 * So this asks for count elements ahead of time. They may lie outside the array, which is harmless. */
#ifdef __GNUC__
#define BITLOOM_PREFETCH(array, first, count) \
    for (uintptr_t bl_byte = 0; bl_byte < sizeof *(array) * (count); bl_byte += 64) \
        __builtin_prefetch((const void *)((uintptr_t)(array) + sizeof *(array) * (uintptr_t)(first) + bl_byte))
#else
#define BITLOOM_PREFETCH(array, first, count) (void)(first)
#endif`},
	{"BITLOOM_FENCE", `/* Keeps the compiler from moving accesses across it, where one array is seen as two types. */
#ifdef __GNUC__
#define BITLOOM_FENCE(array) __asm__ volatile("" : : "r"(array) : "memory")
#else
#define BITLOOM_FENCE(array)
#endif`},
	{"bl_shuffle", `/* Each bl_shuffle function loads vectors of 16 bytes, and stores their words in another order. */
#ifdef __GNUC__
typedef uint32_t bl_words __attribute__((vector_size(16)));
#else
typedef uint32_t bl_words[4];
#endif
#define BITLOOM_SHUFFLE(name, a0, a1, a2, a3, b0, b1, b2, b3) \
    static inline void name(void *to0, void *to1, const void *from0, const void *from1) { \
        bl_words x, y; \
        BITLOOM_LIBC(memcpy)(&x, from0, 16), BITLOOM_LIBC(memcpy)(&y, from1, 16); \
        const bl_words a = {a0, a1, a2, a3}, b = {b0, b1, b2, b3}; \
        BITLOOM_LIBC(memcpy)(to0, &a, 16), BITLOOM_LIBC(memcpy)(to1, &b, 16); \
    }
BITLOOM_SHUFFLE(bl_shuffle_2x2, x[0], x[1], y[0], y[1], x[2], x[3], y[2], y[3])
BITLOOM_SHUFFLE(bl_shuffle_zip, x[0], y[0], x[1], y[1], x[2], y[2], x[3], y[3])
BITLOOM_SHUFFLE(bl_shuffle_unzip, x[0], x[2], y[0], y[2], x[1], x[3], y[1], y[3])
static inline void bl_shuffle_4x4(void *to0, void *to1, void *to2, void *to3,
        const void *from0, const void *from1, const void *from2, const void *from3) {
    bl_words a, b, c, d;
    bl_shuffle_zip(&a, &b, from0, from1);
    bl_shuffle_zip(&c, &d, from2, from3);
    bl_shuffle_2x2(to0, to1, &a, &c);
    bl_shuffle_2x2(to2, to3, &b, &d);
}`},
	{"BITLOOM_LANES", vectorHelpers},
	{"bl_min", "static inline long long bl_min(long long a, long long b) { return a < b ? a : b; }"},
	{"bl_max", "static inline long long bl_max(long long a, long long b) { return a > b ? a : b; }"},
	{"bl_page", `/* Rounds an address up to a page. */
static inline void *bl_page(void *p) { return (char *)p + (0 - (uintptr_t)p) % ` + pageBytes + `; }`},
	{"bl_span", "typedef struct { const void *start; uint64_t bytes; int written; } bl_span;"},
	{"bl_overlap", overlapHelper},
	{"bl_view", viewHelper},
	{"BITLOOM_IS", typeTestHelper},
	{"BITLOOM_OFFSET", "#include <stddef.h>\n#define BITLOOM_OFFSET(x, field) offsetof(__typeof__(x), field)"},
	{"BITLOOM_TEXT", textHelper},
	{"BITLOOM_TRACED", tracedHelper},
	{"BITLOOM_USUAL_NUMBERS", numbersHelper},
	{"BITLOOM_IN_TEAM", teamHelper},
	{"BITLOOM_LOCAL", `#ifdef __GNUC__
#define BITLOOM_LOCAL static __attribute__((unused))
#else
#define BITLOOM_LOCAL static
#endif`},
}

const pageBytes = "4096"
