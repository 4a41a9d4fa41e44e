\ The system's variables, with their first values.

\ The host reads this first group, so its order is fixed.

VARIABLE latest            \ the newest header
VARIABLE data-space        \ HERE
VARIABLE host-state
VARIABLE defining          \ the open definition, or 0
VARIABLE opening-line      \ the line where that, or a comment or [IF], began
VARIABLE culprit-code      \ the exception that "culprit" is about
VARIABLE culprit  1 CELLS ALLOT   \ a name or a message, as 2! stores it
VARIABLE messages          \ the newest text of EXCEPTION: | older | code | length | text
VARIABLE unsaved-block     \ one more than the number of a block that has been updated, or 0
VARIABLE input-depth       \ how many input sources wait for the present one
VARIABLE outer-inputs      \ where they are, outermost first
VARIABLE buffers-end       \ no line depends on what an earlier one has left between those and this

VARIABLE in-address        \ the present input source
VARIABLE in-length
VARIABLE in-token          \ where the name that is being interpreted starts
VARIABLE in-file           \ SOURCE-ID
VARIABLE in-block
VARIABLE in-line
VARIABLE in-offset
VARIABLE in-position       \ where the line starts in its file
VARIABLE in-buffer         \ room for the line, on the heap
VARIABLE in-buffer-size
HERE in-address - CONSTANT input-size

64 CELLS BUFFER: bins
$2000 BUFFER: block-buffers   16 CELLS BUFFER: slots
$10000 CONSTANT ring-size  ring-size BUFFER: string-ring   1 CELLS BUFFER: ring-offset
1024 BUFFER: open-loops

256 CONSTANT most-inputs
$5000 BUFFER: input-stack   input-stack outer-inputs !

\ A word list is only an identity: | is it case-sensitive? | the word that names it, or 0 |

VARIABLE forth-list  1 CELLS ALLOT
4096 CONSTANT bucket-count
VARIABLE buckets

\ A marker saves this group.

VARIABLE current           forth-list current !
VARIABLE included-files    \ a list on the heap: | older | identity |
VARIABLE order-size        3 order-size !
16 CONSTANT most-lists
HERE CONSTANT search-order \ the list that is searched first comes last
  forth-list , forth-list , forth-list , most-lists 3 - CELLS ALLOT
HERE current - CONSTANT marked-size

VARIABLE this-xt           \ what RECURSE calls
VARIABLE locals            \ the newest local that is visible, or 0
VARIABLE loop-frame        \ the innermost open DO, or 0
VARIABLE unreachable       \ can no branch lead to the code that comes next?
VARIABLE scratch           \ how much of the scratch area the open definition uses for those
$8000 CONSTANT scratch-size   scratch-size BUFFER: scratch-area

VARIABLE heap-start
VARIABLE full-bins         \ a bit for each bin that has a free chunk

1 CELLS BUFFER: held       \ the first character of the number being pictured
512 CONSTANT hold-size     hold-size BUFFER: hold-buffer
255 CONSTANT longest-name
255 CONSTANT longest-string   longest-string 9 + BUFFER: word-buffer

1 CONSTANT standard-input   2 CONSTANT standard-output   3 CONSTANT standard-error   4 CONSTANT script-file
