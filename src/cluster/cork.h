/*
 * cork.h
 *		Sending a backlog in large packets.
 */
#ifndef ANT_CORK_H
#define ANT_CORK_H

/* While the library is being preloaded. */
extern void ant_install_cork(void);

#endif /* ANT_CORK_H */
