/*
 * spool.h
 *		A string of bytes of any length, in bounded memory.
 */
#ifndef ANT_SPOOL_H
#define ANT_SPOOL_H

#include "lib/stringinfo.h"
#include "storage/fd.h"

/* The size of the pieces in which a long spool is read, sent and stored. */
#define ANT_PIECE ((size_t) 256 * 1024)

/* All zeros is an empty spool.  It outlasts transactions. */
typedef struct AntSpool
{
	File file;
	uint64 spilled;		   /* so many bytes are in the file, */
	StringInfoData tail;   /* and these follow */
	StringInfoData window; /* a copy of the bytes from window_start on */
	uint64 window_start;
} AntSpool;

static inline uint64
ant_spool_length(const AntSpool *spool)
{
	return spool->spilled + spool->tail.len;
}

extern void ant_spool_append(AntSpool *spool, const void *data, size_t length);
extern void ant_spool_copy(AntSpool *to, AntSpool *from, uint64 start, uint64 end);

/* Replaces bytes that were all appended at once. */
extern void ant_spool_overwrite(AntSpool *spool, uint64 start, void *data, int length);

/* Appending in place: ask for room, fill some of it, and say how much. */
extern char *ant_spool_reserve(AntSpool *spool, size_t length);
extern void ant_spool_extend(AntSpool *spool, size_t length);

/* The result lasts until the spool is next used. */
extern const char *ant_spool_read(AntSpool *spool, uint64 start, size_t length);

/* Never fails.  An empty spool holds no file and little memory. */
extern void ant_spool_truncate(AntSpool *spool, uint64 length);

#endif /* ANT_SPOOL_H */
