/* This hash table holds a set of integer vectors, and numbers them in the order of their arrival. */
#ifndef PROPP_KEYS_H
#define PROPP_KEYS_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int width;
    size_t count, room; /* `slot` has 2 * room entries: a number plus one, or 0 */
    int64_t *key;
    uint32_t *slot;
} Keys;

/* Make room for `count` items of `size` bytes, by doubling. Returns 0 if memory ran out. */
static inline int reserve(void *array, size_t *room, size_t count, size_t size)
{
    if (count <= *room) {
        return 1;
    }
    size_t larger = 2 * *room > count ? 2 * *room : count;
    void *old, *moved;
    memcpy(&old, array, sizeof old);
    moved = realloc(old, larger * size + 1);
    if (!moved) {
        return 0;
    }
    memcpy(array, &moved, sizeof moved);
    *room = larger;
    return 1;
}

static inline int64_t *keys_at(const Keys *keys, size_t number)
{
    return keys->key + number * keys->width;
}

/* The slot that holds this key's number plus 1, or else the empty one where it belongs. At most half of
   the slots are in use, so the search ends. */
static inline uint32_t *keys_slot(const Keys *keys, const int64_t *key)
{
    uint64_t hash = 0;
    for (int i = 0; i < keys->width; i++) {
        hash = (hash + (hash >> 29) + key[i]) * 0x9e3779b97f4a7c15;
    }
    for (size_t at = hash >> 32;; at++) {
        uint32_t *slot = keys->slot + (at & (2 * keys->room - 1));
        if (!*slot) {
            return slot;
        }
        const int64_t *other = keys_at(keys, *slot - 1);
        int i = 0;
        while (i < keys->width && other[i] == key[i]) {
            i++;
        }
        if (i == keys->width) {
            return slot;
        }
    }
}

/* Double the room. Every key keeps its number. */
static int keys_grow(Keys *keys)
{
    size_t room = keys->room, larger = room ? 2 * room : 64;
    uint32_t *slot = calloc(2 * larger, sizeof *slot);
    if (!slot || !reserve(&keys->key, &room, larger, keys->width * sizeof *keys->key)) {
        free(slot);
        return 0;
    }
    free(keys->slot);
    keys->slot = slot;
    keys->room = larger;
    for (size_t i = 0; i < keys->count; i++) {
        *keys_slot(keys, keys_at(keys, i)) = i + 1;
    }
    return 1;
}

/* The number of a key, which is added if it is new; -1 if memory ran out. */
static inline int64_t keys_number(Keys *keys, const int64_t *key)
{
    if (keys->count == keys->room && !keys_grow(keys)) {
        return -1;
    }
    uint32_t *slot = keys_slot(keys, key);
    if (!*slot) {
        memcpy(keys_at(keys, keys->count), key, keys->width * sizeof *key);
        *slot = ++keys->count;
    }
    return *slot - 1;
}

static inline void keys_empty(Keys *keys)
{
    if (keys->count) {
        memset(keys->slot, 0, 2 * keys->room * sizeof *keys->slot);
    }
    keys->count = 0;
}

static inline void keys_free(Keys *keys)
{
    free(keys->key);
    free(keys->slot);
}

#endif
