using System.Numerics;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>What a reuse distance counts.</summary>
internal enum DistanceKind
{
    /// <summary>The other blocks that were used in between. A cache of more blocks than that would have hit.</summary>
    Distinct,

    /// <summary>All uses in between.</summary>
    All,
}

/// <summary>One thread's last use of each block. Its memory grows with the blocks, and not with the uses.</summary>
internal sealed class UseHistory(DistanceKind kind)
{
    /// <summary>The distance of a block's first use.</summary>
    public const long Infinite = -1;

    private readonly Dictionary<ulong, (long Time, uint Context)> _lastUses = [];
    private Timeline _timeline = new(marked: 0);
    private long _uses;

    /// <summary>Notes a use, and returns its distance from the one before, and that one's context.</summary>
    public (long Distance, uint Context) Use(ulong block, uint context)
    {
        if (_timeline.IsFull)
        {
            Renumber();
        }

        ref var last = ref CollectionsMarshal.GetValueRefOrAddDefault(_lastUses, block, out bool isKnown);
        (long then, uint earlier) = last;
        if (kind == DistanceKind.All)
        {
            last = (_uses++, context);
            return (isKnown ? last.Time - then - 1 : Infinite, earlier);
        }

        long distance = Infinite;
        if (isKnown)
        {
            distance = _timeline.MarksAfter(then);
            _timeline.Unmark(then);
        }

        last = (_timeline.MarkNext(), context);
        return (distance, earlier);
    }

    // Closes the gaps between the marks, and keeps their order.
    private void Renumber()
    {
        foreach (ulong block in _lastUses.Keys)
        {
            ref long time = ref CollectionsMarshal.GetValueRefOrNullRef(_lastUses, block).Time;
            time = _lastUses.Count - 1 - _timeline.MarksAfter(time);
        }

        _timeline = new Timeline(_lastUses.Count);
    }

    /// <summary>
    /// A bit for each moment, marked if it is still some block's last use. A Fenwick tree counts the marks in the words
    /// that are complete, so that a reuse within the newest word takes constant time.
    /// </summary>
    private sealed class Timeline
    {
        private const int WordBits = 64;
        private const int LeastWords = 64;
        private const int MomentsPerBlock = 16;

        private readonly ulong[] _words;
        private readonly int[] _sums;
        private int _inTree;
        private long _now;

        public Timeline(int marked)
        {
            _words = new ulong[LeastWords + (marked / (WordBits / MomentsPerBlock))];
            _sums = new int[_words.Length + 1];
            while (_now < marked)
            {
                MarkNext();
            }
        }

        public bool IsFull => Newest == _words.Length - 1;

        private int Newest => (int)(_now / WordBits);

        public long MarkNext()
        {
            int word = Newest;
            _words[word] |= Bit(_now++);
            if (word != Newest)
            {
                Count(word, BitOperations.PopCount(_words[word]));
            }

            return _now - 1;
        }

        public void Unmark(long time)
        {
            int word = (int)(time / WordBits);
            _words[word] &= ~Bit(time);
            if (word != Newest)
            {
                Count(word, -1);
            }
        }

        public int MarksAfter(long time)
        {
            int word = (int)(time / WordBits);
            int marks = BitOperations.PopCount(_words[word] & ~(Bit(time) | (Bit(time) - 1)));
            if (word != Newest)
            {
                marks += _inTree + BitOperations.PopCount(_words[Newest]);
                for (int i = word + 1; i > 0; i -= i & -i)
                {
                    marks -= _sums[i];
                }
            }

            return marks;
        }

        private static ulong Bit(long time) => 1UL << (int)(time % WordBits);

        private void Count(int word, int marks)
        {
            _inTree += marks;
            for (int i = word + 1; i < _sums.Length; i += i & -i)
            {
                _sums[i] += marks;
            }
        }
    }
}
