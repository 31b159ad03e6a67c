"""pymodbus on loopback, with controls for the tests.

Usage: server.py PORT. It prints a line when it is listening, answers each line of its input with
one line, and ends with its input. A line names a method of Controls, and gives its arguments.
"""

import asyncio
import importlib.util
import logging
import os
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext

HOST = "127.0.0.1"
ILLEGAL_VALUE = 3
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


class Unit(ModbusSlaveContext):
    """Its addresses are those that are sent. By itself, pymodbus would add 1."""

    def __init__(self):
        super().__init__(co=Table(), di=Table(), hr=Table(), ir=Table())

    def validate(self, function, address, count=1):
        return super().validate(function, address - 1, count)

    def getValues(self, function, address, count=1):
        return super().getValues(function, address - 1, count)

    def setValues(self, function, address, values):
        return super().setValues(function, address - 1, values)


class Controls:
    def __init__(self):
        self.units = {unit: Unit() for unit in UNITS}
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


def hear(request, unit, count):
    """Returns whether the request is to be refused."""
    count = 1 if request.function_code in (5, 6) else count
    controls.seen += [unit, request.function_code, request.address, count]
    controls.before_request(request)
    return count > controls.longest


def reply(transport, data):
    if controls.held is not None:
        controls.held.append((transport, data))
    elif controls.dripping:
        for index, byte in enumerate(data):
            asyncio.get_running_loop().call_later(index * 0.2, transport.write, bytes([byte]))
    else:
        transport.write(data * 2 if controls.repeating else data)
        controls.repeating = False


def server_of_version_3_0(context, port):
    from pymodbus.server.async_io import ModbusConnectedRequestHandler, ModbusTcpServer

    class Handler(ModbusConnectedRequestHandler):
        def connection_made(self, transport):
            controls.accepted += 1
            super().connection_made(transport)

        def execute(self, request, *addr):
            writes = request.function_code in (15, 16)
            count = len(request.values) if writes else getattr(request, "count", 1)
            if hear(request, request.unit_id, count):
                request.execute = lambda context: request.doException(ILLEGAL_VALUE)
            super().execute(request, *addr)

        def _send_(self, data):
            reply(self.transport, data)

    return ModbusTcpServer(
        context, address=(HOST, port), handler=Handler, allow_reuse_address=True, allow_reuse_port=True
    )


def server_of_version_3_8(context, port):
    from pymodbus.pdu import ExceptionResponse
    from pymodbus.server import ModbusTcpServer
    from pymodbus.server.requesthandler import ServerRequestHandler

    class Handler(ServerRequestHandler):
        async def handle_request(self):
            request = self.last_pdu

            async def refuse(_context):
                return ExceptionResponse(request.function_code, ILLEGAL_VALUE)

            if request and hear(request, request.dev_id, request.count or len(request.bits)):
                request.update_datastore = refuse
            await super().handle_request()

        def pdu_send(self, pdu, addr=None):
            reply(self.transport, self.framer.buildFrame(pdu))

    class Server(ModbusTcpServer):
        def callback_new_connection(self):
            controls.accepted += 1
            return Handler(self, None, None, None)

        async def serve_forever(self):
            loop = asyncio.get_running_loop()
            listener = await loop.create_server(self.handle_new_connection, HOST, port, reuse_port=True)
            self.serving.set_result(True)
            await listener.serve_forever()

    return Server(context, address=(HOST, port))


async def main():
    logging.disable(logging.CRITICAL)
    is_old = importlib.util.find_spec("pymodbus.server.async_io") is not None
    make_server = server_of_version_3_0 if is_old else server_of_version_3_8
    server = make_server(ModbusServerContext(slaves=controls.units, single=False), int(sys.argv[1]))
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
