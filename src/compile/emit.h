/*
 * emit.h
 *		Building effects, and the expressions in them.
 */
#ifndef ANT_EMIT_H
#define ANT_EMIT_H

#include "compile/compiler.h"

/* Appends an effect to the branch that is open. */
extern AntEffect *ant_emit(AntCompiler *c, AntEffectKind kind);
extern void ant_emit_all(AntCompiler *c, List *effects);
extern void ant_assign(AntCompiler *c, int variable, Expr *value);
extern void ant_leave(AntCompiler *c, const AntEffect *block);
extern AntEffect *ant_require(AntCompiler *c, AntRequirement requirement, const char *label,
							  Expr *condition);
extern Expr *ant_draw(AntCompiler *c, AntDrawKind kind, const char *label, Expr *like);

/* A boolean that stands for something which the effects can't foresee. */
extern Expr *ant_unforeseen(AntCompiler *c, const char *label);

/* These open an effect's body until ant_end(), which returns that body. */
extern AntEffect *ant_begin(AntCompiler *c, AntEffectKind kind);
extern void ant_begin_if(AntCompiler *c, Expr *condition);
extern void ant_begin_aside(AntCompiler *c); /* belongs to no effect */
extern void ant_else(AntCompiler *c);
extern List *ant_end(AntCompiler *c);

extern int ant_new_variable(AntCompiler *c, const char *name, Oid type, int32 typmod,
							Oid collation);
extern int ant_variable_like(AntCompiler *c, const char *name, const Expr *value);
extern Expr *ant_value_of(const AntCompiler *c, int variable);

/* Makes sure that a new variable is NULL here, in the second round of a loop too. */
extern void ant_reset(AntCompiler *c, int variable);

/* Evaluates now.  A copy also outlasts assignments to the user's variables. */
extern Expr *ant_save(AntCompiler *c, const char *name, Expr *value);
extern Expr *ant_copy(AntCompiler *c, const char *name, Expr *value);

/* The number of the variable that an expression is, or ANT_NO_VARIABLE. */
extern int ant_variable_in(const Expr *value);

extern Expr *ant_boolean(bool value);
extern Expr *ant_bigint(int64 value);
extern Expr *ant_null_like(const Expr *value);
extern bool ant_is_boolean(const Expr *value, bool truth);
extern Expr *ant_not(Expr *condition);
extern Expr *ant_and(Expr *left, Expr *right);
extern Expr *ant_or(Expr *left, Expr *right);
extern Expr *ant_is_null(Expr *value);
extern Expr *ant_is_not_null(Expr *value);
extern Expr *ant_test(Expr *condition, BoolTestType test);
extern Expr *ant_choose(Expr *condition, Expr *then, Expr *otherwise);

/* A built-in operator on two integers. */
extern Expr *ant_operate(Expr *left, const char *name, Expr *right);

#endif /* ANT_EMIT_H */
