"""Waits for an alarm that needs taking, takes it, and exits. Usage: take_alarm.py HOST:PORT"""

import sys

import grpc
from monp.gateway.v1.alarms_pb2 import Alarm
from monp.gateway.v1.commands_pb2 import Command, TakeAlarm
from monp.gateway.v1.control_room_pb2 import SendCommandRequest, SubscribeRequest
from monp.gateway.v1.control_room_pb2_grpc import ControlRoomServiceStub


def main(address: str) -> None:
    # Without the option, gRPC sends even loopback to a proxy that the environment names.
    with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        room = ControlRoomServiceStub(channel)
        for item in room.Subscribe(SubscribeRequest(picture=True)):
            alarm = item.notice.alarm
            if alarm.handling != Alarm.HANDLING_NEW:
                continue
            # A user ID comes from a radio, so it is quoted.
            print(f"{Alarm.Kind.Name(alarm.kind)} from {alarm.user_id!r}")
            take = TakeAlarm(alarm_id=alarm.id, revision=alarm.revision, operator="python-client")
            room.SendCommand(SendCommandRequest(command=Command(take_alarm=take)))
            print("taken")
            return


if __name__ == "__main__":
    main(sys.argv[1])
