from itertools import count

from memories.operations import Signature
from memories.registers import RegisterMemory


class Tickets(RegisterMemory):
    name = "tickets"
    operations = {"ticket": Signature(1)}
    blank = 0

    def __init__(self):
        self.counter = count()

    def function(self, operation):
        return lambda content: next(self.counter)

    def observe(self, content):
        return content % 2 == 1
