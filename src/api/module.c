/*
 * module.c
 *		What happens when the library is loaded.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"

#include "analysis/process.h"
#include "api/hooks.h"
#include "api/label.h"
#include "api/lifecycle.h"
#include "api/options.h"
#include "cluster/cork.h"
#include "cluster/launcher.h"
#include "cluster/shared.h"

PG_MODULE_MAGIC;

void _PG_init(void);

void
_PG_init(void)
{
	ant_process_init();
	ant_register_label_provider();
	ant_define_options();
	ant_install_hooks();
	ant_install_lifecycle_hooks();
	if (process_shared_preload_libraries_in_progress)
	{
		ant_request_shared_memory();
		ant_register_launcher();
		ant_install_cork();
	}
}
