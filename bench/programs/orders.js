// A JIT workload: formats, parses, prices, groups and sorts batches of orders. The output is the same on every run.
'use strict';

const BATCHES = 16;
const ORDERS_PER_BATCH = 15000;

let seed = 1;
function random(limit) {
    seed = (Math.imul(seed, 1103515245) + 12345) >>> 0;
    return (seed >>> 8) % limit;
}

class FullPrice {
    apply(cents) { return cents; }
}

class PercentOff {
    constructor(percent) { this.percent = percent; }
    apply(cents) { return cents - Math.floor(cents * this.percent / 100); }
}

class Voucher {
    constructor(value) { this.value = value; }
    apply(cents) { return Math.max(0, cents - this.value); }
}

const discounts = [new FullPrice(), new PercentOff(10), new Voucher(500), new PercentOff(25)];

function randomLine() {
    return `customer-${random(3000)},item-${random(400).toString(36)},${1 + random(9)},${random(10000)},${random(4)}`;
}

function parseOrder(line) {
    const [, customer, item, quantity, price, discount] = /^([^,]+),([^,]+),(\d+),(\d+),(\d)$/.exec(line);
    return { customer, item: item.toUpperCase(), cents: discounts[discount].apply(Number(quantity) * Number(price)) };
}

function compareText(a, b) {
    return a < b ? -1 : a > b ? 1 : 0;
}

function summarize(orders) {
    const byCustomer = new Map();
    for (const order of orders) {
        if (!byCustomer.has(order.customer)) {
            byCustomer.set(order.customer, []);
        }
        byCustomer.get(order.customer).push(order);
    }
    return [...byCustomer].map(([customer, own]) => ({
        customer,
        cents: own.reduce((sum, order) => sum + order.cents, 0),
        items: [...new Set(own.map(order => order.item))].join(' '),
    }));
}

let checksum = 0;
for (let batch = 0; batch < BATCHES; batch++) {
    const orders = Array.from({ length: ORDERS_PER_BATCH }, randomLine).map(parseOrder);
    orders.sort((a, b) => compareText(a.item, b.item) || a.cents - b.cents);
    const accounts = summarize(orders).sort((a, b) => b.cents - a.cents || compareText(a.customer, b.customer));
    const report = JSON.stringify(accounts);
    for (let i = 0; i < report.length; i++) {
        checksum = (Math.imul(checksum, 31) + report.charCodeAt(i)) | 0;
    }
}
console.log(checksum);
