/** How far behind the head evmconnect, by default, says that it has scanned. */
export const CHECKPOINT_GAP = 50;
/** From this far behind, by default, evmconnect scans for a listener in pages, apart from others. */
export const CATCH_UP_BLOCKS = 500;
/** The most confirmations that a log in a scanned block may be waiting for, unseen. */
export const OVERLAP = 256;
