import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { Call } from '../../blockchain/call.js';
import { DEAF } from '../../blockchain/streams/head-probe.js';
import type { Stream } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { NamespaceStreams } from '../namespace-streams.js';
import type { NamespaceView } from '../namespace-view.js';
import { formatDebtName, newToken, parseDebtName, type Debt } from './debt.js';

export interface NotedDebt extends Debt {
  id: string;
}

export interface Noted {
  newestId?: string;
  /** False if older notes were left out. */
  areAll: boolean;
  debts: NotedDebt[];
  /** The ids of marks. One that a replica has not seen tells it to list the roster anew. */
  marks: string[];
  /** When the newest of them was made, on the blockchain connector's clock. */
  markedAt?: number;
}

const MARK = 'changed|';

/**
 * What one replica must tell the others, and its own successor. Each note is a listener on a stream
 * that is never resumed, since that is all that the blockchain connector can store.
 */
@Injectable()
export class Notes {
  /** The rosters, by name, for which this process has just noted something. */
  readonly changed = new Subject<string>();

  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
  ) {}

  /** @param knownId a note before which the caller has them all */
  async list(notes: Stream | undefined, call: Call, knownId?: string): Promise<Noted> {
    const listeners = notes ? await this.api.listListenersSince(notes.id, knownId, call) : [];
    const debts = listeners.flatMap(({ id, name, fromBlock = 0 }) => {
      const debt = parseDebtName(name, fromBlock);
      return debt ? [{ ...debt, id }] : [];
    });
    const marks = listeners.filter(({ name }) => name.startsWith(MARK));
    const areAll = !listeners.some(({ id }) => id === knownId);
    return {
      newestId: listeners[0]?.id,
      areAll,
      debts,
      marks: marks.map(({ id }) => id),
      markedAt: marks[0]?.createdAt,
    };
  }

  /** Cheap enough for every batch, since a mark is always among the newest listeners there are. */
  async newestId(notes: Stream | undefined, call: Call): Promise<string | undefined> {
    return notes && (await this.api.listListeners(notes.id, call, 1))[0]?.id;
  }

  async owe(view: NamespaceView, debts: Debt[], call: Call): Promise<void> {
    if (debts.length === 0) return;
    const { id } = await this.streamOf(view, call);
    for (const debt of debts) {
      const note = { ...DEAF, name: formatDebtName(debt), fromBlock: debt.from };
      await this.api.createListener(id, note, call);
    }
  }

  /** Marks the roster as changed. @returns the mark's id */
  async mark(view: NamespaceView, call: Call): Promise<string> {
    const note = { ...DEAF, name: `${MARK}${newToken()}`, fromBlock: 0 };
    return (await this.api.createListener((await this.streamOf(view, call)).id, note, call)).id;
  }

  /**
   * Only after a new mark: without one, a replica that never saw a debt would never hear of its
   * member. @param ids of settled debts, and of marks that were listed before the new one was made
   */
  async remove(ids: string[], call: Call): Promise<void> {
    for (const id of ids) await this.api.deleteListener(id, call);
  }

  /** For a member that has left the roster. */
  async forgive(view: NamespaceView, member: string, call: Call): Promise<void> {
    if (!view.notes && !view.flag) return;
    const { debts, marks } = await this.list(view.notes, call);
    const owed = debts.filter((debt) => debt.member === member).map(({ id }) => id);
    await this.mark(view, call);
    await this.remove([...owed, ...marks], call);
    this.changed.next(view.names.roster);
  }

  private async streamOf(view: NamespaceView, call: Call): Promise<Stream> {
    return (view.notes ??= await this.streams.createSuspended(view.names.notes, call));
  }
}
