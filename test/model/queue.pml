/*
 * queue.pml
 *		The rules of the queue, for the model checker spin.
 *
 * src/cluster/README states the rules.  Here they meet every schedule of a few small
 * workloads on a bank, with a rollback or a restart at any moment.  Two things must hold:
 *
 * Safety.  A call starts only where every conflicting commit has been applied and while no
 * conflicting call runs anywhere, and all nodes apply conflicting commits in one order.
 * Every node then holds the state of the serial run in order of commit.
 *
 * Progress.  In the end every transaction has ended, every commit is applied everywhere and
 * the queues are empty.  A transaction is a deadlock's victim only if two wait in their
 * second calls, or its second call met a waiter that was too old to pass.
 *
 * -DWITHOUT=name takes one rule away; test/t/002_model.pl checks that each is missed.
 *
 * Transaction t has calls 2t and 2t + 1.  A set of calls is a byte, with a bit for each.
 */

#define MAX_NODES 3
#define TRANSACTIONS 3
#define CALLS 6

#define START_AFTER_OLDER 1 /* rule 1 */
#define START_AFTER_RUNNING 2 /* rule 1 */
#define START_AFTER_UNAPPLIED 3 /* rule 1 */
#define START_AFTER_GRANTED 4 /* rule 1 */
#define AWAIT_GRANTS 5 /* rule 2 */
#define GRANT_AFTER_OLDER 6 /* rule 3 */
#define GRANT_AFTER_RUNNING 7 /* rule 3 */
#define GRANT_IS_DURABLE 8 /* rule 3 */
#define RELEASE_ON_APPLY 9 /* rule 4 */
#define RELEASE_ON_CANCEL 10 /* rule 4 */
#define RELEASE_ON_RESTART 11 /* rule 4 */
#define DELIVER_CAUSALLY 12 /* rule 5 */
#define APPLY_AFTER_PARKED 13 /* rule 6 */
#define APPLY_AFTER_RUNNING 14 /* rule 6 */
#define LATER_CALLS_GO_FIRST 15 /* rule 1 */

#ifndef WITHOUT
#define WITHOUT 0
#endif
#define RULE(name) (WITHOUT != name)
#define UNDER(name, set) (RULE(name) -> (set) : 0)

#define ONE(c) (1 << (c))
#define FIRST(c) ((c) & ~1)
#define SIBLINGS(c) (3 << FIRST(c))
#define LATER_CALLS 42 /* the odd ones */

/* The workload */
byte nodes;
byte faults;			  /* rollbacks, restarts and overtakings yet to come */
byte calls;
byte locals;			  /* deposits; the others are withdrawals */
byte on_second_account;
byte own[MAX_NODES];
byte conflicts[CALLS];	  /* with calls of other transactions */

/* What origins know of their calls */
byte waiting;
byte running;
byte ended;
byte overtaken;			  /* later calls whose head start is too short for those that wait */
byte stamp[CALLS];
byte older[CALLS];		  /* the calls that rank before each */
byte grants[CALLS];		  /* a set of nodes */

/* What each node knows */
byte clock[MAX_NODES];
byte reserved[MAX_NODES];
byte granted[MAX_NODES];
byte delivered[MAX_NODES];
byte applied[MAX_NODES];

/* For each transaction, and on each node */
byte seen[TRANSACTIONS];			   /* what its origin had received */
byte behind[MAX_NODES * TRANSACTIONS]; /* what was unapplied when it was delivered */

/* For the checks alone */
byte committed;
byte must_follow[TRANSACTIONS];

mtype = {RESERVE, GRANT, COMMIT, CANCEL, RESTART};
chan streams[MAX_NODES * MAX_NODES] = [8] of {mtype, byte};

#define STREAM(from, to) streams[(from) * MAX_NODES + (to)]
#define EVERYONE (ONE(nodes) - 1)
#define UNAPPLIED(n) (delivered[n] & ~applied[n])
#define CONFLICTS_OF(t) (conflicts[2 * (t)] | conflicts[2 * (t) + 1])
#define CALLS_OF(t) (calls & SIBLINGS(2 * (t)))
#define IS(c, set) (((set) & ONE(c)) != 0)

hidden byte i, j;

/*
 * The rules, as the sets of calls that stand in the way if they conflict.
 */

#define HEAD_START UNDER(LATER_CALLS_GO_FIRST, LATER_CALLS & ~overtaken)
#define JUMPS_QUEUE(c) IS(c, HEAD_START & locals)

#define BEFORE_START(n, c) \
	(UNDER(START_AFTER_OLDER, (JUMPS_QUEUE(c) -> 0 : older[c] & (waiting & own[n] | reserved[n]))) | \
	 UNDER(START_AFTER_RUNNING, running & own[n]) | \
	 UNDER(START_AFTER_UNAPPLIED, UNAPPLIED(n)) | \
	 UNDER(START_AFTER_GRANTED, (IS(c, locals) -> granted[n] : 0)))

#define BEFORE_GRANT(n, c) \
	(UNDER(GRANT_AFTER_OLDER, older[c] & waiting & own[n]) | \
	 UNDER(GRANT_AFTER_RUNNING, running & own[n]))

#define BEFORE_APPLY(n, t) \
	(UNDER(APPLY_AFTER_PARKED, behind[n * TRANSACTIONS + t]) | \
	 UNDER(APPLY_AFTER_RUNNING, running & own[n]))

#define MAY_START(n, c) \
	(!(conflicts[c] & BEFORE_START(n, c)) && \
	 (IS(c, locals) || grants[c] == EVERYONE || !RULE(AWAIT_GRANTS)))

#define MAY_GRANT(n, c) \
	(IS(c, reserved[n] & ~granted[n]) && !(conflicts[c] & BEFORE_GRANT(n, c)))

#define MAY_DELIVER(n, t) (!UNDER(DELIVER_CAUSALLY, seen[t] & ~delivered[n]))

#define MAY_APPLY(n, t) \
	((UNAPPLIED(n) & CALLS_OF(t)) && !(CONFLICTS_OF(t) & BEFORE_APPLY(n, t)))

/*
 * The steps.
 */

inline broadcast(n, type, value)
{
	for (j : 0 .. nodes - 1) {
		if
		:: j != n -> STREAM(n, j) ! type, value
		:: else
		fi
	}
	skip /* spin lets no loop end a d_step */
}

#define unreserve(n, set) \
	reserved[n] = reserved[n] & ~(set); \
	granted[n] = granted[n] & ~(set)

#define RANK(c) ((IS(c, HEAD_START & ~locals) -> 0 : 100) + stamp[c])

inline enqueue(n, c)
{
	clock[n]++;
	stamp[c] = clock[n] * MAX_NODES + n;
	for (i : 0 .. CALLS - 1) {
		if
		:: stamp[i] && IS(i, conflicts[c]) && RANK(i) < RANK(c) -> older[c] = older[c] | ONE(i)
		:: stamp[i] && IS(i, conflicts[c]) && RANK(i) > RANK(c) -> older[i] = older[i] | ONE(c)
		:: else
		fi
	}
	waiting = waiting | ONE(c);
	if
	:: IS(c, locals)
	:: else -> grants[c] = ONE(n); broadcast(n, RESERVE, c)
	fi
}

inline start(n, c)
{
	assert(!(conflicts[c] & committed & ~applied[n]));
	assert(!(conflicts[c] & running & ~committed));
	waiting = waiting & ~ONE(c);
	running = running | ONE(c)
}

inline finish(t)
{
	waiting = waiting & ~CALLS_OF(t);
	running = running & ~CALLS_OF(t);
	ended = ended | CALLS_OF(t)
}

/* A commit is in the stream before it is visible at its origin. */
inline commit(n, t)
{
	must_follow[t] = committed & CONFLICTS_OF(t);
	committed = committed | CALLS_OF(t);
	seen[t] = delivered[n];
	delivered[n] = delivered[n] | CALLS_OF(t);
	broadcast(n, COMMIT, t)
}

inline roll_back(n, t)
{
	finish(t);
	broadcast(n, CANCEL, t)
}

inline apply(n, t)
{
	assert(!(must_follow[t] & ~applied[n]));
	applied[n] = applied[n] | CALLS_OF(t);
	unreserve(n, UNDER(RELEASE_ON_APPLY, CALLS_OF(t)));
	for (i : n * TRANSACTIONS .. (n + 1) * TRANSACTIONS - 1) {
		behind[i] = behind[i] & ~CALLS_OF(t)
	}
	behind[n * TRANSACTIONS + t] = 0
}

inline observe(n, c)
{
	clock[n] = (stamp[c] / MAX_NODES > clock[n] -> stamp[c] / MAX_NODES : clock[n])
}

/* Open transactions are lost.  What is not yet granted or applied is read again. */
inline restart(n)
{
	applied[n] = applied[n] | own[n] & committed;
	for (i : 0 .. TRANSACTIONS - 1) {
		if
		:: CALLS_OF(i) & own[n] & (waiting | running) -> finish(i)
		:: else
		fi
	}
	i = (RULE(GRANT_IS_DURABLE) -> 0 : granted[n]);
	unreserve(n, i);
	broadcast(n, RESTART, 0)
}

#define IS_OPEN(t) (CALLS_OF(t) & (waiting | running) & ~committed)
#define IS_NEXT(c) \
	(IS(c, calls & ~(waiting | running | ended)) && (c == FIRST(c) || IS(FIRST(c), running)))
#define MAY_BE_VICTIM(t) \
	(IS(2 * t + 1, waiting) && (waiting & (overtaken | LATER_CALLS & ~CALLS_OF(t))))

proctype Client(byte n; byte t)
{
end_of_work:
	do
	:: d_step { IS_NEXT(2 * t) -> enqueue(n, 2 * t) }
	:: d_step { IS_NEXT(2 * t + 1) -> enqueue(n, 2 * t + 1) }
	:: d_step { IS_NEXT(2 * t + 1) && faults > 0 -> faults--; overtaken = ONE(2 * t + 1) }
	:: d_step { IS(2 * t, waiting) && MAY_START(n, 2 * t) -> start(n, 2 * t) }
	:: d_step { IS(2 * t + 1, waiting) && MAY_START(n, 2 * t + 1) -> start(n, 2 * t + 1) }
	:: d_step { !(CALLS_OF(t) & ~(running & ~committed)) -> commit(n, t) }
	:: d_step { CALLS_OF(t) & running & committed -> apply(n, t); finish(t) }
	:: d_step { IS_OPEN(t) && faults > 0 -> faults--; roll_back(n, t) }
	:: atomic { timeout && MAY_BE_VICTIM(t) -> d_step { roll_back(n, t) } }
	od
}

/* Node n reads the stream of a peer. */
proctype Reader(byte n; byte peer)
{
	byte x;

end_of_stream:
	do
	:: d_step {
		STREAM(peer, n) ? RESERVE, x;
		observe(n, x);
		reserved[n] = reserved[n] | ONE(x);
		x = 0
	}
	:: d_step { STREAM(peer, n) ? GRANT, x; grants[x] = grants[x] | ONE(peer); x = 0 }
	:: d_step { STREAM(peer, n) ? CANCEL, x; unreserve(n, UNDER(RELEASE_ON_CANCEL, CALLS_OF(x))); x = 0 }
	:: d_step { STREAM(peer, n) ? RESTART, _; unreserve(n, UNDER(RELEASE_ON_RESTART, own[peer])) }
#define DELIVER(t) \
	d_step { \
		STREAM(peer, n) ? [COMMIT, t] && MAY_DELIVER(n, t); \
		STREAM(peer, n) ? COMMIT, _; \
		behind[n * TRANSACTIONS + t] = UNAPPLIED(n) & ~own[n] & CONFLICTS_OF(t); \
		delivered[n] = delivered[n] | CALLS_OF(t) \
	}
#define GRANT_TO(c) \
	d_step { \
		IS(c, own[peer]) && MAY_GRANT(n, c); \
		granted[n] = granted[n] | ONE(c); \
		STREAM(n, peer) ! GRANT, c \
	}
#define REPLAY(t) d_step { (own[peer] & CALLS_OF(t)) && MAY_APPLY(n, t); apply(n, t) }
#define SERVE(t) DELIVER(t) :: REPLAY(t) :: GRANT_TO(2 * t) :: GRANT_TO(2 * t + 1)
	:: SERVE(0)
	:: SERVE(1)
	:: SERVE(2)
	od
}

proctype Power(byte n)
{
end_of_faults:
	do
	:: d_step { faults > 0 -> faults--; restart(n) }
	od
}

/*
 * The workloads.
 */

inline choose(c, n)
{
	own[n] = own[n] | ONE(c);
	if
	:: locals = locals | ONE(c)
	:: skip
	fi;
	if
	:: (calls | ONE(c)) & LATER_CALLS -> on_second_account = on_second_account | ONE(c)
	:: skip
	fi;
	calls = calls | ONE(c)
}

/* Transaction t, on node n, makes any call. */
inline begin(t, n)
{
	choose(2 * t, n);
	run Client(n, t)
}

/* It may make another. */
inline go_on(t, n)
{
	if
	:: choose(2 * t + 1, n)
	:: skip
	fi
}

/* Calls on one account conflict, unless both are deposits. */
inline tabulate()
{
	for (n : 0 .. CALLS - 1) {
		conflicts[n] = (IS(n, calls) -> calls & ~SIBLINGS(n) : 0) &
			(IS(n, on_second_account) -> on_second_account : ~on_second_account) &
			(IS(n, locals) -> ~locals : calls)
	}
	on_second_account = 0
}

init
{
	byte n;

	atomic {
		if
		:: nodes = 3; faults = 1;
			begin(0, 0);
			begin(1, 1)
		:: nodes = 3; faults = 0;
			begin(0, 0);
			begin(1, 1);
			begin(2, 2)
		:: nodes = 2; faults = 1;
			begin(0, 0); go_on(0, 0);
			begin(1, 1); go_on(1, 1)
		:: nodes = 2; faults = 1;
			begin(0, 0);
			begin(1, 0);
			begin(2, 1)
		:: nodes = 2; faults = 0;
			begin(0, 0); go_on(0, 0);
			begin(1, 1);
			if
			:: begin(2, 0)
			:: begin(2, 1)
			fi
		fi;
		tabulate();

		for (n : 0 .. nodes * nodes - 1) {
			if
			:: n / nodes == n % nodes -> run Power(n / nodes)
			:: else -> run Reader(n / nodes, n % nodes)
			fi
		}
		n = 0
	}

	/* Whenever nothing else can move: */
	timeout && !MAY_BE_VICTIM(0) && !MAY_BE_VICTIM(1);
	atomic {
		assert(ended == calls);
		for (n : 0 .. nodes - 1) {
			assert(applied[n] == committed && reserved[n] == 0)
		}
	}
}
