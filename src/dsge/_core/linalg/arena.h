/* Scratch memory. An arena is passed by value, so whatever a function takes is free again when it returns. */
#ifndef DSGE_ARENA_H
#define DSGE_ARENA_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "linalg/numbers.h"

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define ARENA_GAP 8
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#define ARENA_GAP 0
#endif

#define ARENA_SLACK 2048 /* doubles, for rounding up and for the sanitizer's gaps */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

typedef struct {
    double *next;
} arena;

static inline arena arena_over(double *work) {
    arena a = {work + (8 - (uintptr_t)work / sizeof(double) % 8) % 8};
    return a;
}

static inline number *take_dirty(arena *a, size_t count) {
    double *start = a->next;
    count = (count * (sizeof(number) / sizeof(double)) + 3) & ~(size_t)3;
    ASAN_UNPOISON_MEMORY_REGION(start, count * sizeof(double));
    ASAN_POISON_MEMORY_REGION(start + count, ARENA_GAP * sizeof(double));
    a->next += count + ARENA_GAP;
    return (number *)start;
}

static inline number *take(arena *a, size_t count) { return memset(take_dirty(a, count), 0, count * sizeof(number)); }

/* The rest of the arena, as the `work` of an entry point. */
static inline double *remainder_of(arena a) { return a.next; }

#endif
