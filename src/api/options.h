/*
 * options.h
 *		The settings whose names start with "ant.".
 */
#ifndef ANT_OPTIONS_H
#define ANT_OPTIONS_H

extern void ant_define_options(void);

#endif /* ANT_OPTIONS_H */
