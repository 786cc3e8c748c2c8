"""Takes orders and gives events, as lines of JSON. It ends when its input does."""

import asyncio
import itertools
import json
import logging
import sys
import traceback

from air import Air, plug_in
from phone import Phone


def tell(subject, event, **details):
    print(json.dumps({'subject': subject, 'event': event, **details}), flush=True)


async def main():
    air, adapters, phones, tasks = Air(), {}, {}, []
    numbers = itertools.count(1)

    async def obey(order):
        subject = order['subject']
        match order['do']:
            case 'plug-in':
                adapters[subject] = await plug_in(air, subject, next(numbers))
                tell(subject, 'done')
            case 'unplug':
                radio, transport = adapters.pop(subject)
                await transport.close()
                radio.host = None
                radio.lose_links(tell_host=False)
                radio.le_legacy_advertiser.stop()
                air.remove_controller(radio)
                tell(subject, 'done')
            case 'slow-down':
                adapters[subject][0].seconds_per_packet = order['seconds']
                tell(subject, 'done')
            case 'look':
                tell(subject, 'done', quiet=adapters[subject][0].is_quiet())
            case 'appear':
                phones[subject] = Phone(air, next(numbers), order, lambda event, **rest: tell(subject, event, **rest))
                await phones[subject].run()
            case 'send':
                await phones[subject].send(bytes.fromhex(order['value']))

    async def guarded(order):
        try:
            await obey(order)
        except Exception:
            tell(order['subject'], 'fault', trace=traceback.format_exc())

    lines = asyncio.StreamReader(limit=2**24)
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(lines), sys.stdin)
    async for line in lines:
        tasks.append(asyncio.create_task(guarded(json.loads(line))))


# Bumble warns of each optional command that the bindings try.
logging.disable(logging.WARNING)
asyncio.run(main())
