\ The portable machine has 57 native words built in, and the image only gives them names. All else is made of these.
\ docs/portable-machines.md defines them.

rs-base ,   header-size 2 - ALLOT

\ Running a thread. IP points at the next word to run, and these words read or move it.
 0 NATIVE EXIT
 1 NATIVE (br)      \ branch by the signed byte that follows
 2 NATIVE (?br)     \ the same, if the popped cell is 0
 3 NATIVE (loop)    \ the same, until the index on RS reaches the limit under it
 4 NATIVE (b)       \ push the byte that follows
 5 NATIVE (n)       \ push the cell that follows
 6 NATIVE (s)       \ push the counted string that follows
11 NATIVE EXECUTE
35 NATIVE BYE     36 NATIVE ABORT   37 NATIVE QUIT
35 NATIVE (BYE)     \ the host takes the exit status from PS

\ The stacks.
12 NATIVE ROT     45 NATIVE ROT>    13 NATIVE DUP     14 NATIVE ?DUP
15 NATIVE DROP    16 NATIVE SWAP    17 NATIVE OVER
 7 NATIVE >R       8 NATIVE R>       9 NATIVE 2>R     10 NATIVE 2R>
32 NATIVE R@      32 NATIVE I       33 NATIVE I'      34 NATIVE J
52 NATIVE 'S      53 NATIVE 'R

\ Arithmetic and logic.
22 NATIVE +       23 NATIVE -       24 NATIVE *       25 NATIVE /MOD
42 NATIVE 1+      43 NATIVE 1-      47 NATIVE CARRY?  46 NATIVE CRC16
48 NATIVE >>      49 NATIVE <<      50 NATIVE >>8     51 NATIVE <<8
18 NATIVE AND     19 NATIVE OR      20 NATIVE XOR     21 NATIVE NOT
39 NATIVE =       40 NATIVE <

\ Memory and ports.
26 NATIVE !       27 NATIVE @       28 NATIVE C!      29 NATIVE C@
54 NATIVE FILL    55 NATIVE MOVE    56 NATIVE MOVE-   38 NATIVE []=
41 NATIVE FIND    30 NATIVE PC!     31 NATIVE PC@     44 NATIVE TICKS
