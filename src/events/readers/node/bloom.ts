import { keccak256 } from 'ethers/crypto';

/** A test of whether a block's bloom allows for a log of `address` with one of `topics`. */
export function bloomTest(address: string, topics: string[]): (bloom: bigint) => boolean {
  const masks = topics.map((topic) => bitsOf(address) | bitsOf(topic));
  return (bloom) => masks.some((mask) => (bloom & mask) === mask);
}

function bitsOf(value: string): bigint {
  const hash = keccak256(value);
  const bit = (at: number): bigint => 1n << BigInt(parseInt(hash.slice(at, at + 4), 16) % 2048);
  return bit(2) | bit(6) | bit(10);
}
