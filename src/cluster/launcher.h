/*
 * launcher.h
 *		The process that starts a worker for each database that is a node.
 */
#ifndef ANT_LAUNCHER_H
#define ANT_LAUNCHER_H

/* While the library is being preloaded. */
extern void ant_register_launcher(void);

extern PGDLLEXPORT void ant_launcher_main(Datum arg);
extern PGDLLEXPORT void ant_worker_main(Datum arg);

#endif /* ANT_LAUNCHER_H */
