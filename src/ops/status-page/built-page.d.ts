/** What scripts/build-status-page.ts makes of browser/. The hashes are those of its inline parts. */
export declare const PAGE: { html: string; scriptHash: string; styleHash: string };
