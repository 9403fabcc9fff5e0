/*
 * validator.c
 *		What happens to a plant function at CREATE FUNCTION.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/search_path.h"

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
	ant_pin_search_path(funcid);
	PG_RETURN_VOID();
}
