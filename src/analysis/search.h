/*
 * search.h
 *		Finding a condition that rules a hazard out.
 */
#ifndef ANT_SEARCH_H
#define ANT_SEARCH_H

#include "analysis/property.h"

/* Whatever these return has been proved, and at worst it is false. */
extern AntCondition *sym_rule_out(const SymStudy *study, SmtTerm *hazard);
extern AntCondition *sym_rule_out_by_keys(const SymStudy *study, SmtTerm *hazard);

/* Narrows a condition on one call so that, if both calls meet it, the hazard is ruled out. */
extern AntCondition *sym_rule_out_between_twins(const SymStudy *study, SmtTerm *hazard,
												const AntCondition *condition);

#endif /* ANT_SEARCH_H */
