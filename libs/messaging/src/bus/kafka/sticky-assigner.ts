import kafkajs, { type PartitionAssigner } from 'kafkajs';

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;
const NAME = 'idgate-sticky';
const VERSION = 0;

/**
 * Shares partitions evenly, and moves as few as that allows: a session ends when its partition moves.
 * @param held What each member has now. Of two that claim a partition, the first keeps it.
 */
export function share(partitions: readonly number[], held: readonly (readonly number[])[]): number[][] {
  const free = new Set(partitions);
  const least = Math.floor(free.size / held.length);
  let larger = free.size % held.length;
  const shares = held.map((own) => {
    const kept: number[] = [];
    for (const partition of own) {
      if (kept.length < least + Math.min(larger, 1) && free.delete(partition)) {
        kept.push(partition);
      }
    }
    larger -= Number(kept.length > least);
    return kept;
  });
  for (const partition of free) {
    shares.reduce((fewest, each) => (each.length < fewest.length ? each : fewest)).push(partition);
  }
  return shares;
}

/** The user data of a member is its partitions, as decimal numbers with commas. */
function heldBy(metadata: Buffer): number[] {
  return (MemberMetadata.decode(metadata)?.userData.toString().match(/\d+/g) ?? []).map(Number);
}

/** kafkajs has only round-robin, which shuffles partitions among the members that stay whenever one comes or goes. */
export function stickyAssigner(topic: string, held: () => readonly number[]): PartitionAssigner {
  return ({ cluster }) => ({
    name: NAME,
    version: VERSION,
    protocol: ({ topics }) => ({
      name: NAME,
      metadata: MemberMetadata.encode({ version: VERSION, topics, userData: Buffer.from(held().join()) }),
    }),
    assign({ members }) {
      const partitions = cluster.findTopicPartitionMetadata(topic).map(({ partitionId }) => partitionId);
      const shares = share(
        partitions,
        members.map(({ memberMetadata }) => heldBy(memberMetadata)),
      );
      const encode = (own: number[] = []): Buffer =>
        MemberAssignment.encode({ version: VERSION, assignment: { [topic]: own }, userData: Buffer.alloc(0) });
      return Promise.resolve(members.map(({ memberId }, i) => ({ memberId, memberAssignment: encode(shares[i]) })));
    },
  });
}
