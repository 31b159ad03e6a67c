"""pymodbus on loopback, with controls for the tests.

Usage: server.py PORT. It prints a line when it is listening, answers each line of its input with
one line, and ends with its input. A line names a method of Controls, and gives its arguments.
"""

import asyncio
import logging
import os
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusConnectedRequestHandler, ModbusTcpServer

UNITS = (0, 1, 2, 255)
TABLES = "cdhi"  # pymodbus's names, in the order of troupe::modbus::Table.


class Table(ModbusSequentialDataBlock):
    """All 65,536 addresses, less those that have been removed."""

    def __init__(self):
        super().__init__(0, [0] * 65536)
        self.missing = set()

    def validate(self, address, count=1):
        wanted = range(address, address + count)
        return super().validate(address, count) and self.missing.isdisjoint(wanted)


class Controls:
    def __init__(self):
        self.units = {
            unit: ModbusSlaveContext(co=Table(), di=Table(), hr=Table(), ir=Table(), zero_mode=True)
            for unit in UNITS
        }
        self.seen = []
        self.accepted = 0
        self.held = None
        self.dripping = False
        self.repeating = False
        self.longest = 65536
        self.before_request = lambda request: None

    def table(self, unit, table):
        return self.units[unit].store[TABLES[table]]

    def set(self, unit, table, address, *values):
        self.table(unit, table).setValues(address, list(values))

    def get(self, unit, table, address, count):
        return [int(value) for value in self.table(unit, table).getValues(address, count)]

    def remove(self, unit, table, address):
        self.table(unit, table).missing.add(address)

    def restore(self, unit, table, address):
        self.table(unit, table).missing.remove(address)

    def requests(self):
        """The unit, function, address and count of each, since this was last asked."""
        seen, self.seen = self.seen, []
        return seen

    def connections(self):
        return [self.accepted]

    def hold(self):
        """Requests are carried out, but their replies wait for `release`."""
        self.held = []

    def release(self):
        held, self.held = self.held, None
        for transport, reply in held:
            transport.write(reply)

    def drip(self):
        self.dripping = True

    def repeat(self):
        """The next reply is sent twice."""
        self.repeating = True

    def limit(self, count):
        """A longer request is refused."""
        self.longest = count

    def axis(self, switch_works):
        """Coil 0 moves it 1 mm for each reading of its position, which is in tenths."""
        motor, switch, _, position = (self.table(1, table).values for table in range(4))

        def move(request):
            if request.function_code == 4 and motor[0]:
                position[0] = min(position[0] + 10, 90)
                switch[0] = bool(switch_works) and position[0] >= 40

        self.before_request = move


controls = Controls()


def count_of(request):
    if request.function_code in (5, 6):
        return 1
    return len(request.values) if request.function_code in (15, 16) else request.count


class Handler(ModbusConnectedRequestHandler):
    def connection_made(self, transport):
        controls.accepted += 1
        super().connection_made(transport)

    def execute(self, request, *addr):
        count = count_of(request)
        controls.seen += [request.unit_id, request.function_code, request.address, count]
        controls.before_request(request)
        if count > controls.longest:
            request.execute = lambda context: request.doException(3)
        super().execute(request, *addr)

    def _send_(self, data):
        if controls.held is not None:
            controls.held.append((self.transport, data))
        elif controls.dripping:
            for index, byte in enumerate(data):
                self.server.loop.call_later(index * 0.2, self.transport.write, bytes([byte]))
        else:
            super()._send_(data * 2 if controls.repeating else data)
            controls.repeating = False


async def main():
    logging.disable(logging.CRITICAL)
    server = ModbusTcpServer(
        ModbusServerContext(slaves=controls.units, single=False),
        address=("127.0.0.1", int(sys.argv[1])),
        handler=Handler,
        allow_reuse_address=True,
        allow_reuse_port=True,
    )
    serving = asyncio.create_task(server.serve_forever())
    await asyncio.wait([serving, server.serving], return_when=asyncio.FIRST_COMPLETED)
    if serving.done():
        serving.result()
    print("listening", flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        command, *arguments = line.split()
        print(*getattr(controls, command)(*map(int, arguments)) or [], flush=True)
    os._exit(0)


asyncio.run(main())
