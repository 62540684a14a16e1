"""Workers: claim a task, run it, record it. Threads in the server and Celery processes run the same code."""
