"""Prints a made-up call log, for docs/guides/from-a-log.md: four weeks of weekdays at a desk with four agents."""

import heapq
import random
from datetime import datetime, timedelta

CALLS_PER_HOUR = [20, 38, 50, 44, 30, 34, 42, 36, 22]  # from 8:00
AGENTS = 4
MEAN_PATIENCE = 300

draw = random.Random(1)
print("Call ID,Arrived,Answered,Ended")
number = 0
for day in (datetime(2026, 3, 2, 8) + timedelta(weeks=week, days=day) for week in range(4) for day in range(5)):
    free_at = [0.0] * AGENTS
    for hour, rate in enumerate(CALLS_PER_HOUR):
        now = hour * 3600.0
        while (now := now + draw.expovariate(rate / 3600)) < (hour + 1) * 3600:
            start, patience = max(now, free_at[0]), draw.expovariate(1 / MEAN_PATIENCE)
            times = [now, None, now + patience]
            if start - now <= patience:
                times[1:] = start, (end := start + draw.lognormvariate(5.3, 0.6))
                heapq.heapreplace(free_at, end)
            number += 1
            print(number, *("" if t is None else day + timedelta(seconds=round(t)) for t in times), sep=",")
