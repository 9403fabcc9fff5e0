/*
 * validator.c
 *		What happens to a plant function at CREATE FUNCTION.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "analysis/table.h"
#include "api/announce.h"
#include "catalog/search_path.h"
#include "compile/compile.h"

PG_FUNCTION_INFO_V1(plant_validator);

Datum
plant_validator(PG_FUNCTION_ARGS)
{
	Oid funcid = PG_GETARG_OID(0);

	if (!CheckFunctionValidatorAccess(fcinfo->flinfo->fn_oid, funcid))
		PG_RETURN_VOID();

	/* Anyone can call a validator by name, and this one changes the function. */
	if (!pg_proc_ownercheck(funcid, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_ROUTINE, get_func_name(funcid));
	if (get_func_rettype(funcid) == EVENT_TRIGGEROID)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("plant does not allow event triggers"), errhint("Use LANGUAGE plpgsql."));
	ant_pin_search_path(funcid);
	ant_table_invalidate();

	/* A restore creates functions before their tables. */
	if (!check_function_bodies)
		PG_RETURN_VOID();
	if (get_func_rettype(funcid) == TRIGGEROID)
		ant_check_trigger_function(funcid);
	else
	{
		(void) ant_compile(funcid);
		ant_announce(funcid);
	}
	PG_RETURN_VOID();
}
