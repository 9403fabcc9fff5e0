/*
 * hooks.h
 *		The hooks by which a node takes part in planning and running statements.
 */
#ifndef ANT_HOOKS_H
#define ANT_HOOKS_H

/* Does nothing unless the library is being preloaded. */
extern void ant_install_hooks(void);

#endif /* ANT_HOOKS_H */
