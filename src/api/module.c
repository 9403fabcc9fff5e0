/*
 * module.c
 *		What happens when the library is loaded.
 */
#include "postgres.h"

#include "fmgr.h"

#include "api/hooks.h"
#include "api/label.h"

PG_MODULE_MAGIC;

void _PG_init(void);

void
_PG_init(void)
{
	ant_register_label_provider();
	ant_install_hooks();
}
