// Hot code that is optimised and then deoptimised, compiled regular expressions, garbage and a worker thread.
const { createHash } = require('crypto');
const { Worker, isMainThread, parentPort } = require('worker_threads');

function total(points) {
    let sum = 0;
    for (const point of points) {
        sum = (sum + point.x * 31 + point.y) % 1000003;
    }
    return sum;
}

function churn() {
    let result = 0;
    for (let round = 0; round < 300; round++) {
        const shape = round < 200 ? (i) => ({ x: i, y: round }) : (i) => ({ y: round + 0.5, z: 0, x: i });
        result += total(Array.from({ length: 3000 }, (_, i) => shape(i)));
    }
    return result;
}

if (isMainThread) {
    new Worker(__filename).on('message', (result) => console.log(`worker ${result}\ndone`));
    console.log(churn());
    const text = Array.from({ length: 20000 }, (_, i) => i.toString(36)).join(' ');
    console.log(createHash('sha256').update(text.replace(/\b([a-f]+)(\d)\b/g, '$2$1')).digest('hex'));
} else {
    parentPort.postMessage(churn());
}
