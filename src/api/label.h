/*
 * label.h
 *		The security label provider, through which every annotation passes.
 */
#ifndef ANT_LABEL_H
#define ANT_LABEL_H

extern void ant_register_label_provider(void);

#endif /* ANT_LABEL_H */
