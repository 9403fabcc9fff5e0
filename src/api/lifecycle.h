/*
 * lifecycle.h
 *		Dropping the extension, and dropping or copying a node's database.
 */
#ifndef ANT_LIFECYCLE_H
#define ANT_LIFECYCLE_H

extern void ant_install_lifecycle_hooks(void);

#endif /* ANT_LIFECYCLE_H */
