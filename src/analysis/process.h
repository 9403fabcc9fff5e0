/*
 * process.h
 *		z3 as a child process.
 */
#ifndef ANT_PROCESS_H
#define ANT_PROCESS_H

/* Defines the setting ant.solver. */
extern void ant_process_init(void);

extern bool ant_process_running(void);

/*
 * Sends commands, starting the process if need be, and returns what they print.  NULL
 * means that it ran out of time or memory, and has been stopped.
 */
extern char *ant_process_talk(const char *commands);

/* Any abort does this too. */
extern void ant_process_stop(void);

#endif /* ANT_PROCESS_H */
