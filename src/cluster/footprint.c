/*
 * footprint.c
 *		What must be alike on all nodes for a call to have one outcome.
 *
 * The anticipation table's version covers what the analysis reads.  A replay depends
 * on more: it has the caller's privileges, and meets policies, rules, triggers and
 * sequences.  So we start at the replicated tables and the plant functions, and follow
 * pg_depend to their parts and to all that those use.  An object is described by its
 * name, its owner, and its catalog row where that says how it behaves.
 *
 * The hash holds OIDs, and is never compared between nodes.
 */
#include "postgres.h"

#include "cluster/footprint.h"
#include "cluster/query.h"

/* An index that constrains nothing, statistics and publications are a node's own affair. */
#define USED_OBJECTS                                                                               \
	"WITH RECURSIVE used (classid, objid) AS ("                                                    \
	" SELECT classoid, objoid FROM pg_seclabel WHERE provider = 'ant'"                             \
	" UNION SELECT tableoid, oid FROM pg_proc WHERE oid >= 16384"                                  \
	"  AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'plant')"                        \
	" UNION SELECT further.* FROM used, LATERAL ("                                                 \
	"  SELECT refclassid, refobjid FROM pg_depend d"                                               \
	"   WHERE (d.classid, d.objid) = (used.classid, used.objid) AND deptype <> 'e'"                \
	"  UNION ALL SELECT d.classid, d.objid FROM pg_depend d"                                       \
	"   WHERE (refclassid, refobjid) = (used.classid, used.objid) AND deptype IN ('a', 'i')"       \
	"   AND (d.classid = ANY ('{pg_attrdef, pg_constraint, pg_policy, pg_rewrite,"                 \
	"                          pg_trigger}'::regclass[])"                                          \
	"    OR d.classid = 'pg_class'::regclass"                                                      \
	"    AND EXISTS (SELECT FROM pg_sequence WHERE seqrelid = d.objid))) AS further) "

#define DESCRIPTION                                                                                \
	"CASE classid"                                                                                 \
	" WHEN 'pg_class'::regclass THEN (SELECT ROW(relowner, coalesce(relacl, acldefault('r',"       \
	"  relowner)), relpersistence, relforcerowsecurity,"                                           \
	"  (SELECT s FROM pg_sequence s WHERE seqrelid = objid),"                                      \
	"  ARRAY(SELECT attacl::text FROM pg_attribute WHERE attrelid = objid ORDER BY attnum),"       \
	"  ARRAY(SELECT i FROM pg_inherits i WHERE objid IN (inhrelid, inhparent) ORDER BY 1))::text"  \
	"  FROM pg_class WHERE oid = objid)"                                                           \
	" WHEN 'pg_proc'::regclass THEN (SELECT ROW(proowner, coalesce(proacl, acldefault('f',"        \
	"  proowner)), prosrc, prosqlbody::text, proconfig, prosecdef, proisstrict,"                   \
	"  provolatile)::text FROM pg_proc WHERE oid = objid)"                                         \
	" WHEN 'pg_namespace'::regclass THEN (SELECT ARRAY(SELECT grantee FROM aclexplode(nspacl)"     \
	"  WHERE privilege_type = 'USAGE' AND grantee <> nspowner"                                     \
	"  AND (grantee = 0 OR NOT has_schema_privilege('public', objid, 'USAGE'))"                    \
	"  ORDER BY 1)::text FROM pg_namespace WHERE oid = objid)"                                     \
	" WHEN 'pg_type'::regclass THEN (SELECT typdefault FROM pg_type WHERE oid = objid)"            \
	" WHEN 'pg_policy'::regclass THEN (SELECT p::text FROM pg_policy p WHERE oid = objid)"         \
	" WHEN 'pg_rewrite'::regclass THEN (SELECT r::text FROM pg_rewrite r WHERE oid = objid)"       \
	" WHEN 'pg_trigger'::regclass THEN (SELECT t::text FROM pg_trigger t WHERE oid = objid)"       \
	" END"

uint64
ant_footprint(void)
{
	List *rows = ant_query(USED_OBJECTS "SELECT coalesce(bit_xor(hashtextextended(concat(objid,"
										" pg_describe_object(classid, objid, 0), " DESCRIPTION
										") COLLATE \"C\", 0)), 0) FROM used",
						   NULL);

	return (uint64) strtoi64(ant_first_value(rows), NULL, 10);
}
