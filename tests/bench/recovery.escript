#!/usr/bin/env escript
%% Starts four processes, loses one and stops the rest, COUNT times. Prints the nanoseconds taken.
-mode(compile).

main([Count]) ->
    process_flag(trap_exit, true),
    Start = erlang:monotonic_time(nanosecond),
    repeat(list_to_integer(Count)),
    io:format("~b~n", [erlang:monotonic_time(nanosecond) - Start]).

repeat(0) -> ok;
repeat(Left) ->
    Waiting = [spawn_link(fun() -> receive never -> ok end end) || _ <- [1, 2, 3]],
    Faulty = spawn_link(fun() -> exit(fault) end),
    receive {'EXIT', Faulty, fault} -> ok end,
    [exit(Process, shutdown) || Process <- Waiting],
    [receive {'EXIT', Process, shutdown} -> ok end || Process <- Waiting],
    repeat(Left - 1).
