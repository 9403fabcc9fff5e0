/*
 * spool.c
 *		A string of bytes whose end is in memory, and the rest in a temporary file.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "cluster/spool.h"

#define MEMORY_LIMIT (4 * ANT_PIECE)

static void
make_room(StringInfo buffer, size_t length)
{
	if (length >= MaxAllocSize)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("a call or row of %zu bytes is too large to replicate", length));
	if (buffer->data == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

		initStringInfo(buffer);
		MemoryContextSwitchTo(caller);
	}
	enlargeStringInfo(buffer, (int) length);
}

static void
shrink(StringInfo buffer, size_t limit)
{
	buffer->len = 0;
	if (buffer->data != NULL && (size_t) buffer->maxlen > limit)
	{
		pfree(buffer->data);
		*buffer = (StringInfoData){0};
	}
}

static void
write_file(const AntSpool *spool, uint64 start, char *data, int length)
{
	if (FileWrite(spool->file, data, length, (off_t) start, WAIT_EVENT_BUFFILE_WRITE) != length)
		ereport(ERROR, errcode_for_file_access(),
				errmsg("could not write to file \"%s\": %m", FilePathName(spool->file)));
}

static void
spill(AntSpool *spool)
{
	if (spool->file == 0)
		spool->file = OpenTemporaryFile(true);
	write_file(spool, spool->spilled, spool->tail.data, spool->tail.len);
	spool->spilled += spool->tail.len;
	shrink(&spool->tail, 2 * MEMORY_LIMIT);
}

char *
ant_spool_reserve(AntSpool *spool, size_t length)
{
	if (spool->tail.len > 0 && spool->tail.len + length > MEMORY_LIMIT)
		spill(spool);
	make_room(&spool->tail, length);
	return spool->tail.data + spool->tail.len;
}

void
ant_spool_extend(AntSpool *spool, size_t length)
{
	spool->tail.len += (int) length;
}

void
ant_spool_append(AntSpool *spool, const void *data, size_t length)
{
	memcpy(ant_spool_reserve(spool, length), data, length);
	ant_spool_extend(spool, length);
}

void
ant_spool_overwrite(AntSpool *spool, uint64 start, void *data, int length)
{
	if (start >= spool->spilled)
		memcpy(spool->tail.data + (start - spool->spilled), data, length);
	else
		write_file(spool, start, data, length);
	spool->window.len = 0;
}

void
ant_spool_copy(AntSpool *to, AntSpool *from, uint64 start, uint64 end)
{
	for (; start < end; start += ANT_PIECE)
	{
		size_t length = Min(end - start, ANT_PIECE);

		CHECK_FOR_INTERRUPTS();
		ant_spool_append(to, ant_spool_read(from, start, length), length);
	}
}

static void
move_window(AntSpool *spool, uint64 start, size_t length)
{
	int from_file = (int) Min(length, spool->spilled - start);

	spool->window.len = 0;
	make_room(&spool->window, length);
	if (FileRead(spool->file, spool->window.data, from_file, (off_t) start,
				 WAIT_EVENT_BUFFILE_READ) != from_file)
		ereport(ERROR, errcode_for_file_access(),
				errmsg("could not read file \"%s\": %m", FilePathName(spool->file)));
	if (length > (size_t) from_file)
		memcpy(spool->window.data + from_file, spool->tail.data, length - from_file);
	spool->window_start = start;
	spool->window.len = (int) length;
}

const char *
ant_spool_read(AntSpool *spool, uint64 start, size_t length)
{
	uint64 total = ant_spool_length(spool);

	if (start > total || length > total - start)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("a stored message is truncated"));
	if (start >= spool->spilled)
		return spool->tail.data + (start - spool->spilled);
	if (start < spool->window_start || start + length > spool->window_start + spool->window.len)
		move_window(spool, start, Max(length, Min(ANT_PIECE, total - start)));
	return spool->window.data + (start - spool->window_start);
}

void
ant_spool_truncate(AntSpool *spool, uint64 length)
{
	spool->spilled = Min(spool->spilled, length);
	spool->tail.len = (int) (length - spool->spilled);
	shrink(&spool->window, 0);
	if (length > 0)
		return;
	shrink(&spool->tail, MEMORY_LIMIT);
	if (spool->file != 0)
	{
		File file = spool->file;

		spool->file = 0;
		FileClose(file);
	}
}
