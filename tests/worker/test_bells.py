import asyncio

from worker.bells import Bells


def test_a_ring_from_another_thread_reaches_all_who_listen_for_that_job_and_no_others():
    async def listen():
        bells = Bells()
        with bells.listening("a") as first, bells.listening("a") as second, bells.listening("b") as other:
            with bells.listening("a") as gone:
                pass
            await asyncio.to_thread(bells.ring, "a")
            await asyncio.gather(first.wait(), second.wait())
            return other.is_set(), gone.is_set()

    assert asyncio.run(listen()) == (False, False)
